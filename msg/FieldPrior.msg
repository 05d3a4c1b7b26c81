# What is known of the field beside its covariance, matched to the points of interest by id.
std_msgs/Header header
string[] ids
float64[] mean    # one for each id, or none if the level is not known
float64[] weight  # how much accuracy matters at each id, or none for all alike
string[] sampled  # the ids whose earlier samples are in the mean and the covariance already

# The error bars follow how rough the samples are, and the covariance's size counts as this many
# samples. Above 2, or 0 to take the covariance as it is.
float64 confidence
bool drift  # the covariance holds slopes on covariates, which a refitted kernel would lose

bool fixed_transform  # or else the samples may settle it
bool log           # the mean and the covariance are those of log(value + offset)
float64 offset
bool non_negative  # no estimate may be below 0
