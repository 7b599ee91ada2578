// The addon of the tokeniser's kernels. Twins: index.ts.
#include "count.h"
#include "join.h"
#include "lift.h"
#include "lines.h"
#include "pieces.h"
#include "tally.h"

EXPORT_KERNELS({"findLines", find_lines}, {"liftTexts", lift_texts}, {"findPieces", find_pieces},
               {"joinPairs", join_pairs}, {"countTerms", count_terms}, {"addCounts", add_counts})
