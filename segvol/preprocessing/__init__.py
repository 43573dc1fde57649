from segvol.preprocessing._winsorizer import Winsorizer
