/* Included by vector.h once per instruction set, with NAME, ISA, V, LANES and the v* operations. */

#define PARTS (LINE / LANES)
#define EACH_PART for (int part = 0; part < PARTS; part++)
#define AT (part * LANES)
#define JOIN(a, b) (logs ? vadd(a, b) : vmul(a, b))

#include "loops_arithmetic.h"
#include "loops_tables.h"
#include "loops_walk.h"

static const Loops NAME(loops) = {NAME(walk), NAME(extend), NAME(fold), NAME(integrate),
                                  NAME(distribute), NAME(mean_scores), NAME(exponentials),
                                  NAME(downdate), NAME(masked_dot), NAME(cell_sums),
                                  NAME(ordered_sums), NAME(gram)};

#undef PARTS
#undef EACH_PART
#undef AT
#undef JOIN
#undef NAME
#undef ISA
#undef V
#undef LANES
#undef vload
#undef vstore
#undef vset
#undef vadd
#undef vmul
#undef vfma
#undef vmax
#undef vmin
#undef vexponent
#undef vsum
