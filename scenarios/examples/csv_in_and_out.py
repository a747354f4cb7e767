"""Our grid alone in your own world: mosaik-csv feeds it and records it. (pip install mosaik-csv)"""

from pathlib import Path

import mosaik

from cosim.simulators import sim_config

START = "2017-08-17 00:00:00"

if __name__ == "__main__":
    rows = [f"2017-08-17 {hour:02}:00:00,{0.1 * hour:.1f}\n" for hour in range(13)]
    Path("wind.csv").write_text("time,p_mw\n" + "".join(rows))
    config = sim_config() | {
        "Reader": {"python": "mosaik_csv:CSV"},
        "Writer": {"python": "mosaik_csv_writer:CSVWriter"},
    }
    with mosaik.World(config, skip_greetings=True, configure_logging=False) as world:
        grid = world.start("Grid", scenario="case33").Grid()
        bus = next(child for child in grid.children if child.eid == "Bus-18")
        wind = world.start("Reader", sim_start=START, datafile="wind.csv").Data()
        writer = world.start("Writer", start_date=START, output_file="voltage.csv").CSVWriter()
        world.connect(wind, bus, ("p_mw", "P_gen[MW]"))  # Each hour's value holds for four steps.
        world.connect(bus, writer, "Vm[pu]")
        world.run(until=12 * 3600, print_progress=False)
    print(Path("voltage.csv").read_text())
