"""Plots of results. They take the library's atomic units and radians, and show eV, degrees, Mb and cm².

Each returns a Matplotlib `Figure`, to be saved with `savefig`. None touches pyplot, the backend or
rcParams; to draw in a window or a part of a page, pass `figure=`, an empty figure or subfigure.
"""

from .impact import ddcs, gos, sdcs, total
from .polar import photoelectrons, tdcs
from .spectrum import photoionization
from .waves import basis

__all__ = ["basis", "ddcs", "gos", "photoelectrons", "photoionization", "sdcs", "tdcs", "total"]
