/* The hot loops, compiled once per instruction set and precision, and chosen at run time. */
#ifndef ASYMDIF_VECTOR_H
#define ASYMDIF_VECTOR_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Nodes and variables are padded to whole lines of eight numbers: in doubles, one cache line. */
#define LINE 8
/* The patterns that are walked together, over the same nodes. */
#define BATCH 32
/* A node is skipped when it holds less than this share of a row's likelihood. */
#define NEGLIGIBLE 1e-11
#define NEGLIGIBLE_IN_SINGLE 1e-6
/* Below this likelihood a product is no longer trusted, and the caller switches to logarithms. */
#define SMALLEST_PRODUCT 1e-200
/* Products of more table rows than this usually fall below it. */
#define MOST_FACTORS 160
/* A tile of scores has a column per parameter, whose rows lie together and end in a spare line. */
#define TILE_ROWS 256
#define TILE_STRIDE (TILE_ROWS + LINE)
/* The nodes of an inner axis. */
#define MOST_LAYERS 64
#define MOST_CATEGORIES 32
/* In place of the offset of an answer's scores. */
#define NO_ANSWER (~(size_t)0)

/* How table rows are made. The first stand for single answers, item by item. Each later row
   joins an earlier one with one more answer. */
typedef struct {
    const int32_t *parent, *answer;
    size_t n_answers, n_rows;
} Joins;

/* With covariates, each pattern has a prior of its own in each class. See regression.pxi. */
typedef struct {
    double factor, tilt;  /* for the walk: the class's share, and how its nodes' weights lean */
    double share, leaning; /* from the walk: the posterior's mass, and its sum of the basis */
    double prior_share, offset;
} Own;

/* One walk over response patterns. A component is a class at one node of the outer axes, and
   tables have a column per component and node of the main axis. They are stored line by line, all
   rows of one line together, so that a narrow window of nodes stays in the cache.
   The untyped ones hold doubles or floats, as the passes that use them do. */
typedef struct {
    const int64_t *start;  /* where each pattern's entries begin */
    const int32_t *entry;  /* the table rows whose product is the pattern's likelihood */
    const double *weight;
    const int32_t *known;  /* the pattern's class, or -1 */
    const void *table;
    const double *prior;
    Own *own;              /* patterns by classes, or NULL */
    const double *basis;   /* per node, or NULL. With it, `prior` and factors hold logarithms */
    size_t n_table_rows;
    int most_entries, n_classes, n_nodes;
    int per_class;         /* components */
    int logs;              /* table and prior hold logarithms */
    int one_mode;          /* the curves are log-concave, so a component has one mode */
    void *counts;          /* posterior weight per table row, or NULL */
    double *mass;          /* posterior weight of all patterns */
    double *moments;       /* per class, weighted sums of its posterior chance and of its square */
    int *low, *high;       /* per component, the window of nodes that carry posterior mass */
    double loglik;
    int n;                 /* patterns in the batch, which all have the same `known` */
    int64_t pattern[BATCH];
    void *joint;           /* a table with a row for each: its posterior, times its `total` */
    double total[BATCH];
    double likelihood[BATCH]; /* with `logs`, less a factor that is in `loglik` already */
} Walk;

/* Where a cell's wrong answer begins in each table of curves. The right one is `to_right` on. */
typedef struct {
    double *chance, *by_predictor, *by_shape;
    size_t to_right;
} Answers;

/* An ordered cell with the predictor level + tilt * node, and where its lowest answer begins in
   each table. `by_shape` is NULL if the link has none. */
typedef struct {
    int link, cumulative, logs, n_gaps, n_nodes;
    double level, tilt, shape;
    const double *node, *gap;
    double *chance, *by_predictor, *by_shape, *by_gap;
    size_t to_next, to_next_gap;
} Steps;

/* An inner axis, and the distinct patterns of answers to its items. See inner.pxi. */
typedef struct {
    Joins joins;
    const int64_t *start;      /* where each leaf's entries begin */
    const int32_t *entry;
    const int32_t *item;
    const int32_t *first_row;  /* of each item of the whole test, in the curves */
    const int32_t *answer_row; /* of each of its own single answers, in the curves */
    size_t n_items, n_leaves, first_leaf;
    const double *weight;      /* per layer */
    const double *chance;      /* of single answers: layers by answers by `width` */
    size_t n_layers, width, layer_size;
    double *rows, *counts;     /* scratch for one line of columns */
} Axis;

/* The passes over patterns, in one precision. Logarithms and covariates need double. */
typedef struct {
    void (*extend)(const Joins *, const double *, size_t, int, void *);
    int (*walk)(Walk *);
    void (*fold)(const Joins *, void *, const double *, size_t, double *);
    void (*mean_scores)(const Walk *, int, const void *, const void *, const size_t *, double *,
                        double *);
    void (*gram)(double *, int, int, void *, int32_t *, double *);
} Passes;

typedef struct {
    const Passes *passes[2]; /* double, then single */
    void (*curves)(int, double, double, double, const double *, int, int, const Answers *);
    void (*asymptotes)(double, double, int, int, const Answers *, double *, double *);
    void (*integrate)(const Axis *, double *);
    void (*distribute)(const Axis *, const double *, const double *, double *);
    void (*layer_shares)(const Axis *, const int8_t *, size_t, int, double *);
    void (*layer_means)(const double *, int, int, const double *, size_t, const double *, double *);
    void (*add_products)(double *, double, const double *, const double *, int);
    double (*log_sum)(const double *, const double *, int);
    void (*downdate)(double *, size_t, const double *, double, int);
    double (*masked_dot)(const double *, const double *, const double *, int);
    void (*cell_sums)(const double **, size_t, const double **, int, const double *,
                      const double *, int, double *);
    void (*steps)(const Steps *);
    void (*other_gap_rows)(const Steps *);
    void (*ordered_sums)(const double **, size_t, const double **, int, int, int, const double *,
                         size_t, int, double *);
} Loops;

#include "instruction_sets.h"

#endif
