// The addon of cDTM's kernels. Twins: index.ts.
#include "documents.h"
#include "sweep.h"

EXPORT_KERNELS({"poolKnots", pool_knots}, {"totalKnots", total_knots}, {"sweepChains", sweep_chains},
               {"driftStep", drift_step}, {"logProbability", log_probability}, {"scoreTimes", score_times},
               {"addCells", add_cells})
