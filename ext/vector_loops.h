/* Included once per instruction set and precision, with NAME, ISA, SINGLE, V, LANES and the v*
   operations. */

#define PARTS (LINE / LANES)
#define EACH_PART for (int part = 0; part < PARTS; part++)
#define AT (part * LANES)
#define JOIN(a, b) (logs ? vadd(a, b) : vmul(a, b))
#ifndef vsums
#define vsums(a, out) for (int one = 0; one < 4; one++) (out)[one] = vsum((a)[one])
#endif

#if SINGLE
#define real float
#else
#define real double
#include "loops_functions.h"
#endif

#include "loops_tables.h"
#include "loops_walk.h"
#include "loops_scores.h"

static const Passes NAME(passes) = {NAME(extend), NAME(walk), NAME(fold), NAME(mean_scores),
                                    NAME(gram)};

#if !SINGLE
#include "loops_arithmetic.h"
#include "loops_links.h"
#include "loops_steps.h"
#include "loops_inner.h"

static const Loops NAME(loops) = {{&NAME(passes), &SINGLE_PASSES}, NAME(curves), NAME(asymptotes),
                                  NAME(integrate), NAME(distribute), NAME(layer_shares),
                                  NAME(layer_means), NAME(add_products),
                                  NAME(log_sum), NAME(downdate), NAME(masked_dot),
                                  NAME(cell_sums), NAME(steps), NAME(other_gap_rows),
                                  NAME(ordered_sums)};
#endif

#undef PARTS
#undef EACH_PART
#undef AT
#undef JOIN
#undef real
#undef NAME
#undef ISA
#undef SINGLE
#undef SINGLE_PASSES
#undef V
#undef LANES
#undef vload
#undef vstore
#undef vset
#undef vadd
#undef vsub
#undef vmul
#undef vdiv
#undef vfma
#undef vmax
#undef vmin
#undef vif_less
#undef vexponent
#undef vbinade
#undef vsum
#undef vsums
