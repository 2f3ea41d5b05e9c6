"""The momentum transfer that goes with a TDCS, for tables and plots."""

from ..orbitals.model import Selection
from ..support.arrays import Array
from .channels import Channels, Level
from .ionization import Ionization
from .kinematics import Projectile


def selected_levels(ion: Ionization, orbital: Selection) -> list[Level]:
    """Return the selected orbitals with the binding energies that `ion` uses, the least bound first."""
    return Channels(ion.orbitals, ion.binding, project=False).levels(orbital)


def outermost_transfer(ion: Ionization, e0: Array, ee: Array, theta_s: Array, orbital: Selection) -> Array:
    """Return q (n, 3) for the least bound of the selected orbitals; NaN where that channel is closed."""
    loss = ee + selected_levels(ion, orbital)[0].binding
    loss[loss >= e0] = float("nan")
    return Projectile.of(ion.projectile, ion.exchange).transfer(e0, loss, theta_s)
