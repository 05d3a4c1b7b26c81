# What the field's covariance is worked out from. On a large field it replaces the matrix.
std_msgs/Header header
string model  # a model file's text, with its places in the PoIs' frame

string[] ids          # all PoIs if the model has covariates; otherwise those that were sampled
float64[] covariates  # a row for each id

# Samples that are taken already, at PoIs or between them.
float64[] sample_values
int32[] sample_ids           # an index into ids, or -1
float64[] sample_positions   # x, y and z of each
float64[] sample_covariates  # a row for each
