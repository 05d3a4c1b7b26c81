# What is known of the field beside its covariance, matched to the points of interest by id.
std_msgs/Header header
string[] ids
float64[] mean    # one for each id, or none if the level is not known
float64[] weight  # how much accuracy matters at each id, or none for all alike

bool log           # the mean and the covariance are those of log(value + offset)
float64 offset
bool non_negative  # no estimate may be below 0
