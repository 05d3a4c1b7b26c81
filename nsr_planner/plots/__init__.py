"""Every figure, for the command, the demo and the benchmarks."""

import warnings

# Ubuntu 22.04's `mpl_toolkits` shadows that of a newer Matplotlib. No figure here is in 3D.
warnings.filterwarnings("ignore", "Unable to import Axes3D", module="matplotlib")
