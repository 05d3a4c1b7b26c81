# All that one planner tells its fleet. Each message is complete, so that any may be lost.
# PoIs are numbered from 0 in the order of their sorted ids. There is no time: clocks need not agree.
string robot
uint64 session   # drawn anew at each start of the planner
uint64 sequence  # rises with each message of a session
uint32 survey    # rises with each reset of the fleet; 0 until it has heard another robot

uint32 digest     # of the PoIs' ids
float64[] layout  # sums over their places

uint32[] visited  # by this robot, and then by robots that are no longer heard
uint32 own        # how many of those are its own
float64[] values  # the sample at each; NaN for none
uint32[] claims   # the stops that it intends to visit, in order
uint32 ticket     # its place in the queue to plan; 0 for none

# Only while it queues for a sortie's first tour, so that those before it leave it room: x, y, z of
# where it is and of where it ends, from the middle of the PoIs; then the Wh that it has, that a
# metre takes, and that a stop takes.
float64[] outlook
