from segvol.garch import *
from segvol.segmentation import *
