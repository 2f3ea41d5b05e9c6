"""The main job: orbitals in, radial integrals and Born amplitudes out. Everything is in atomic units."""

from pathlib import Path

from pyscf import gto, scf

from pyscf_cgto import ionization_integrals, radial_i

k, q = [0.5, 1.0, 1.5], [0.3, 1.0]  # the ejected electron's momenta, and the momentum transfers


def show(title, values):
    print(f"\n{title}\n{'':8}" + "".join(f"{f'q = {transfer}':>28}" for transfer in q))
    for momentum, row in zip(k, values, strict=True):
        print(f"k = {momentum:<4}" + "".join(f"{value:28.8f}" for value in row))


value, error = radial_i(l=1, k=1.0, lam=0, zeta=0.5, n=1, q=1.0, return_error=True)
print(f"One integral: I = {value:.9f} +- {error:.0e}")

# Moccia's Slater orbitals sit on the oxygen, so their radial integrals are sums of such I.
moccia = ionization_integrals("moccia/h2o", k, q)
show("Moccia's water, 1b1: its p_x part with l = 1, lambda = 0", moccia.radial("1b1", 1, 1, l=1, lam=0))

# Gaussian orbitals have shells on every atom, and take the exact multicentre route.
mol = gto.M(atom="O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587", basis="cc-pvtz", symmetry=True, verbose=0)
water = ionization_integrals(scf.RHF(mol).run(), k, q)
for name, result in (("Moccia's water", moccia), ("RHF/cc-pVTZ water", water)):
    amplitude = result.amplitude("1b1", k_dir=(1, 0, 1), q_dir=(0, 0, 1))
    show(f"{name}, 1b1: |T| from partial waves up to l = {result.lmax}", abs(amplitude))

Path("output").mkdir(exist_ok=True)
water.save("output/water_integrals.h5")
print("\nSaved output/water_integrals.h5, which IonizationIntegrals.load reads.")
