"""Channels from clustered rays at a panel, as a ray tracer or a 3GPP-like model would export them.

They differ from the product's line array on purpose: two dimensions, two polarizations, a few clusters for each user,
a spread that varies from user to user, and path losses that are still in the file.

    python -m studies.common.channels    rewrites examples/panel_channels.npy
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

_CLUSTERS, _RAYS = 12, 6


def panel_channels(
    users: int,
    snapshots: int,
    panel: tuple[int, int, int],
    spread_deg: float,
    direct_share: float = 0.0,
    seed: int = 0,
) -> NDArray[np.complex64]:
    """Users × snapshots × antennas. `panel` is (rows, columns, polarizations), at half a wavelength.

    `spread_deg` is the users' median spread in azimuth, and `direct_share` of them have a line of sight.
    """
    generator, (rows, columns, polarizations) = np.random.default_rng(seed), panel
    row, column = (place.ravel() for place in np.indices((rows, columns)))

    def gaussian(*shape: int) -> NDArray[np.complex128]:
        return (generator.normal(size=shape) + 1j * generator.normal(size=shape)) / np.sqrt(2)

    def one_user() -> NDArray[np.complex128]:
        spread = np.radians(spread_deg) * 10 ** generator.normal(0, 0.2)
        bearing, tilt = np.radians(generator.uniform((-60, -15), (60, -2)))
        scatter = generator.laplace(0, 0.5**0.5, (2, _CLUSTERS, 1)) + generator.normal(0, 0.15, (2, _CLUSTERS, _RAYS))
        azimuth, elevation = (
            np.append(bearing, bearing + spread * scatter[0]),
            np.append(tilt, tilt + spread / 4 * scatter[1]),
        )
        powers = np.repeat(generator.exponential(size=_CLUSTERS), _RAYS)
        k_factor = 10 ** generator.normal(0.7, 0.3) * (generator.random() < direct_share)
        gains = np.sqrt(np.append(0, powers / powers.sum())) * gaussian(snapshots, polarizations, len(azimuth))
        gains[:, :, 0] = np.sqrt(k_factor) * np.exp(2j * np.pi * generator.random((snapshots, polarizations)))
        phases = np.outer(np.sin(azimuth) * np.cos(elevation), column) + np.outer(np.sin(elevation), row)
        return (gains @ np.exp(1j * np.pi * phases)).reshape(snapshots, -1) * 10 ** (-generator.normal(120, 8) / 20)

    return np.array([one_user() for _ in range(users)], np.complex64)


if __name__ == "__main__":
    np.save(Path(__file__).parents[2] / "examples" / "panel_channels.npy", panel_channels(200, 6, (2, 8, 2), 25, 0.2))
