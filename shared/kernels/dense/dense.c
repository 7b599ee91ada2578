// The addon of the dense kernels. Twins: index.ts.
#include "entries.h"
#include "layers.h"
#include "links.h"
#include "matrices.h"

EXPORT_KERNELS({"multiply", multiply}, {"invertFactor", invert_factor}, {"mirrorLower", mirror_lower},
               {"unpackSymmetric", unpack_symmetric}, {"packLower", pack_lower}, {"multiplySparse", multiply_sparse},
               {"combine", combine}, {"dotRows", dot_rows}, {"multiplyEntries", multiply_entries},
               {"takeRows", take_rows}, {"addScaledRows", add_scaled_rows}, {"covariances", covariances},
               {"normalTerms", normal_terms}, {"probitMixture", probit_mixture}, {"expectedSoftmax", expected_softmax},
               {"sampleSoftmax", sample_softmax}, {"dotPicked", dot_picked}, {"addPicked", add_picked},
               {"activate", activate}, {"backActivate", back_activate}, {"adam", adam},
               {"takeColumns", take_columns}, {"addColumns", add_columns}, {"couple", couple},
               {"backCouple", back_couple})
