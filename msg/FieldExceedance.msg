# The probability that the field is above a threshold at every point of interest.
std_msgs/Header header
float64 threshold
string[] ids
float64[] probability
