"""Fetches a SimBench grid, with its profiles, from the optional simbench package."""

import pandapower as pp

from cosim.errors import InputError, closest


def simbench_grid(code: str) -> pp.pandapowerNet:
    try:
        import simbench
    except ImportError:
        raise InputError(
            f"{code} is a SimBench code, which needs an extra: pip install 'fair-cosim[simbench]'."
        ) from None
    codes = simbench.collect_all_simbench_codes()
    match = closest(code, codes)
    if match is None or match.casefold() != code.casefold():
        cure = f"Did you mean '{match}'?" if match else "See simbench.collect_all_simbench_codes()."
        raise InputError(f"SimBench has no grid {code}. {cure}")
    return simbench.get_simbench_net(match)
