// The addon of the tokeniser's kernels. Twins: index.ts.
#include "count.h"
#include "join.h"
#include "lift.h"
#include "pieces.h"

EXPORT_KERNELS({"liftTexts", lift_texts}, {"findPieces", find_pieces}, {"joinPairs", join_pairs},
               {"countTerms", count_terms})
