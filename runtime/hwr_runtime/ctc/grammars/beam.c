/* The inner loop of search.py, which numpy does slowly in many small calls. It is optional:
 * beam.py loads it if it was built, and otherwise the same steps run in numpy. It uses nothing of
 * Python's, so ctypes releases the interpreter's lock while it runs. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

/* The arrays of automaton.Trellis, with what one search adds. */
typedef struct {
    int64_t size, resting, beam, steps, labels, room;
    const int64_t *first, *degree, *edge_steps;
    const int32_t *edge_labels, *edge_arcs;
    const uint8_t *is_final;
    const double *gains; /* (arcs + 1,) with the factor for no arc first, or NULL */
    const double *table; /* (steps, labels) */
    const double *spots; /* (steps, 3) the column and the factors for starting and ending, or NULL */
    double least;
    int64_t *found_keys; /* (room,) */
    double *found;       /* (room, 3) the weight, and the first and the last column */
    double scale;
} Search;

/* `moment` over `weight` is the column in which it began. `order` breaks ties. */
typedef struct {
    int64_t key, order;
    double weight, moment;
} Hypothesis;

EXPORT int64_t hwr_version(void) { return 1; }

static int by_key(const void *one, const void *other) {
    const Hypothesis *a = one, *b = other;
    if (a->key != b->key) return a->key < b->key ? -1 : 1;
    return a->order < b->order ? -1 : 1;
}

/* Returns the value of this rank, from 0 for the greatest. It reorders them. */
static double ranked(double *values, int64_t count, int64_t rank) {
    int64_t low = 0, high = count - 1;
    while (low < high) {
        double pivot = values[low + (high - low) / 2];
        int64_t i = low, j = high;
        while (i <= j) {
            while (values[i] > pivot) i++;
            while (values[j] < pivot) j--;
            if (i <= j) {
                double swapped = values[i];
                values[i++] = values[j];
                values[j--] = swapped;
            }
        }
        if (rank <= j) high = j;
        else if (rank >= i) low = i;
        else break;
    }
    return values[rank];
}

/* Keeps the `most` strongest in their order, and of equals the first. Returns how many remain. */
static int64_t strongest(Hypothesis *all, int64_t count, int64_t most, double *scratch) {
    if (count <= most) return count;
    for (int64_t i = 0; i < count; i++) scratch[i] = all[i].weight;
    double limit = ranked(scratch, count, most - 1);
    int64_t equals = most, kept = 0;
    for (int64_t i = 0; i < count; i++) equals -= all[i].weight > limit;
    for (int64_t i = 0; i < count; i++)
        if (all[i].weight > limit || (all[i].weight == limit && equals-- > 0)) all[kept++] = all[i];
    return kept;
}

/* Writes each way on from the beam that is strong enough, and returns their number. */
static int64_t extended(const Search *s, const Hypothesis *beam, int64_t count,
                        const double *column, Hypothesis *next) {
    int64_t made = 0, kept = 0;
    double best = 0, least = s->spots ? s->least : 0;
    for (int64_t i = 0; i < count; i++) {
        int64_t node = beam[i].key % s->size;
        for (int64_t e = s->first[node]; e < s->first[node] + s->degree[node]; e++) {
            double factor = column[s->edge_labels[e]];
            if (s->gains) factor *= s->gains[s->edge_arcs[e] + 1];
            double weight = beam[i].weight * factor;
            if (!(weight > least)) continue;
            if (!s->spots && weight > best) least = s->least * (best = weight);
            next[made] = (Hypothesis){beam[i].key + s->edge_steps[e], made, weight, beam[i].moment * factor};
            made++;
        }
    }
    for (int64_t i = 0; i < made; i++)
        if (next[i].weight > least) next[kept++] = next[i];
    return kept;
}

/* Sorts them by their keys, adds up those that meet, and returns how many remain. */
static int64_t merged(Hypothesis *all, int64_t count) {
    int64_t kept = 0;
    qsort(all, (size_t)count, sizeof *all, by_key);
    for (int64_t i = 0; i < count; i++) {
        if (kept && all[kept - 1].key == all[i].key) {
            all[kept - 1].weight += all[i].weight;
            all[kept - 1].moment += all[i].moment;
        } else {
            all[kept++] = all[i];
        }
    }
    return kept;
}

static void note(Search *s, int64_t *found, const Hypothesis *h, double factor, double column) {
    if (*found == s->room) return;
    double *row = s->found + 3 * *found;
    s->found_keys[(*found)++] = h->key;
    row[0] = h->weight * factor;
    row[1] = h->moment / h->weight;
    row[2] = column;
}

/* Returns the number of hypotheses that were found, or -1 if there is no memory. With `spots` they
 * are those that end anywhere, and otherwise those that remain after the last column. */
EXPORT int64_t hwr_search(Search *s) {
    Hypothesis *beam = malloc((size_t)(s->beam + 1) * sizeof *beam), *next = NULL;
    double *scratch = NULL;
    int64_t count = 0, room = 0, found = beam ? 0 : -1;
    if (beam && !s->spots) beam[count++] = (Hypothesis){0, 0, 1, 0};
    for (int64_t step = 0; found >= 0 && step < s->steps; step++) {
        const double *spot = s->spots ? s->spots + 3 * step : NULL;
        if (spot) beam[count++] = (Hypothesis){0, 0, spot[1], spot[1] * spot[0]};
        int64_t needed = 1;
        for (int64_t i = 0; i < count; i++) needed += s->degree[beam[i].key % s->size];
        if (needed > room) {
            free(next);
            free(scratch);
            room = 2 * needed;
            next = malloc((size_t)room * sizeof *next);
            scratch = malloc((size_t)room * sizeof *scratch);
            if (!next || !scratch) {
                found = -1;
                break;
            }
        }
        int64_t made = extended(s, beam, count, s->table + step * s->labels, next);
        made = merged(next, strongest(next, made, 3 * s->beam, scratch));
        made = strongest(next, made, s->beam, scratch);
        double top = 0;
        for (int64_t i = 0; i < made; i++) top = fmax(top, next[i].weight);
        if (!spot && made) s->scale += log(top);
        count = 0;
        for (int64_t i = 0; i < made; i++) {
            int64_t node = next[i].key % s->size;
            int is_on_a_letter = node >= s->resting;
            if (!spot) next[i].weight /= top;
            else if (s->is_final[node] && is_on_a_letter) note(s, &found, next + i, spot[2], spot[0]);
            if (!spot || is_on_a_letter || (node && !s->is_final[node])) beam[count++] = next[i];
        }
    }
    for (int64_t i = 0; found >= 0 && !s->spots && i < count; i++) note(s, &found, beam + i, 1, 0);
    free(beam);
    free(next);
    free(scratch);
    return found;
}
