"""Small sources for the importers, all made up."""

THREE_BUS = """function mpc = three
mpc.baseMVA = 50;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 1 50 0 0 0 1 1 0 230 1 1.1 0.9;
  3 1 95 0 5 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 0 0 1 50 1 200 20;
  2 0 0 0 0 1 50 1 120 0;
  2 0 0 0 0 1 50 0 70 0;
  3 0 0 0 0 1 50 1 0 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 150 0 0 0 0 1 -360 360;
  2 3 0.01 0.2 0 0 0 0 0 0 1 -360 360;
  1 3 0.01 0.2 0 130 0 0 1.05 2 1 -360 360;
  1 3 0.01 0.2 0 130 0 0 0 0 0 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 10 100 0 0 0;
  1 0 0 3 0 0 60 900 120 2400;
  2 0 0 2 30 0 0 0 0 0;
  2 0 0 2 0 0 0 0 0 0;
];
"""


def noted(result, kind, words):
    """The names in the one note of this kind that has these words."""
    (names,) = (n["names"] for n in result.summary["notes"] if n["kind"] == kind and words in n["text"])
    return names


def write_folder(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def _day(columns, *values):
    """Two days of a series file. Each value is a function of the hour, from 0."""
    rows = [[2028, 2, 28 + h // 24, h % 24 + 1, *(value(h) for value in values)] for h in range(48)]
    return f"Year,Month,Day,Period,{columns}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


# Laid out as RTS-GMLC is.
TWO_AREAS = {
    "NOTICE.md": "Keep this notice with every copy.",
    "RTS_Data/SourceData/bus.csv": "Bus ID,Bus Name,MW Load,Area\n11,Ash,30.5,1\n12,Elm,91.5,1\n21,Oak,5,2\n",
    "RTS_Data/SourceData/branch.csv": (
        "UID,From Bus,To Bus,R,X,Cont Rating,Perm OutRate,Duration,Tr Ratio\n"
        "A,11,12,0.01,0.1,175,0.25,16,0\nB,11,12,0.01,0.2,400,0,0,1.03\n"
    ),
    "RTS_Data/SourceData/dc_branch.csv": "UID,From Bus,To Bus,MW Load\nDC,12,21,100\n",
    "RTS_Data/SourceData/gen.csv": (
        "GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,FOR,MTTF Hr,MTTR Hr,Scheduled Maint Weeks,Fuel Price $/MMBTU,"
        "Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM,Storage Roundtrip Efficiency\n"
        "coal,11,STEAM,Coal,200,20,0.04,960,40,0.1,2.5,0.5,1,NA,12000,8000,NA,1.5,0\n"
        "gas,21,CT,NG,250,150,0.1,980,20,0,4,0.6,0.8,1,11000,9000,8000,0,0\n"
        "breeze,12,WIND,Wind,40,0,0,0,0,0,0,0,0,0,0,0,0,0,0\n"
        "mirror,12,CSP,Solar,10,3,0.04,576,24,0,0,0,0,0,0,0,0,0,0\n"
        "river,11,ROR,Hydro,9,0,0,0,0,0,0,1,0,0,3412,0,0,0,0\n"
        "battery,21,STORAGE,Storage,5,0,0,0,0,0,0,0,0,0,0,0,0,0,85\n"
        "spinner,11,SYNC_COND,Sync_Cond,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0\n"
    ),
    "RTS_Data/SourceData/storage.csv": (
        "GEN UID,Storage,Max Volume GWh,position\nbattery,top,0.02,head\nbattery,foot,0.5,tail\nmirror,salt,1.2,head\n"
    ),
    "RTS_Data/SourceData/timeseries_pointers.csv": (
        "Simulation,Category,Object,Parameter,Scaling Factor,Data File\n"
        "DAY_AHEAD,Area,1,MW Load,500,../series/load.csv\n"
        "DAY_AHEAD,Area,2,MW Load,500,../series/load.csv\n"
        "DAY_AHEAD,Generator,breeze,PMax MW,40,../SERIES/plants.csv\n"
        "DAY_AHEAD,Generator,river,PMax MW,9,../SERIES/plants.csv\n"
        "DAY_AHEAD,Generator,salt,Natural_Inflow,10,../SERIES/plants.csv\n"
        "DAY_AHEAD,Reserve,Spin,Requirement,1,../absent.csv\n"
        "REAL_TIME,Area,1,MW Load,500,../absent.csv\n"
    ),
    "RTS_Data/series/load.csv": _day("1,2", lambda h: 96.5 + h, lambda h: 40),
    "RTS_Data/series/plants.csv": _day(
        "mirror,breeze,river", lambda h: 25 * (h % 24 == 12), lambda h: 30.5, lambda h: 4
    ),
}

# As PyPSA exports a network.
FOUR_WEEKS = {
    "snapshots.csv": ",snapshot,objective,stores,generators\n"
    + "".join(f"{k},2027-01-{4 + 7 * k:02},168,168,168\n" for k in range(4)),
    "buses.csv": "name,v_nom,carrier\n007,200,AC\nb,200,AC\nc,100,AC\nisle,100,AC\nwell,1,gas\ncell,1,battery\n",
    "lines.csv": "name,bus0,bus1,x,s_nom,s_max_pu\nl,007,b,40.5,500.0,0.7\n",
    "transformers.csv": (
        "name,bus0,bus1,x,s_nom,tap_ratio,phase_shift\nt1,b,c,0.1,200.0,1.05,3.0\nt2,007,c,0.2,400.0,1.0,0.0\n"
    ),
    "generators.csv": (
        "name,bus,p_nom,carrier,marginal_cost,p_min_pu,maintainable,maintenance_duration,maintenance_events,"
        "maintenance_pu,forced_outage_rate,e_sum_max,active\n"
        "coal,007,300.0,coal,20.5,0.1,True,200.0,1,1.0,0.08,inf,True\n"
        "oil,c,100.0,oil,90.0,0.0,True,168.0,2,0.5,,inf,True\n"
        "old,c,100.0,oil,90.0,0.0,False,0.0,1,1.0,,inf,False\n"
        "farm,b,50.0,onwind,0.0,0.0,False,0.0,1,1.0,,inf,True\n"
        "supply,well,inf,gas,15.0,0.0,False,0.0,1,1.0,,inf,True\n"
        "shed,b,1000000.0,load,3000.0,0.0,False,0.0,1,1.0,,inf,True\n"
    ),
    "generators-p_max_pu.csv": ",farm\n0,0.2\n1,0.4\n2,0.0\n3,1.0\n",
    "links.csv": (
        "name,bus0,bus1,p_nom,efficiency,marginal_cost\n"
        "ocgt,well,b,200.0,0.4,1.0\nout,c,isle,60.0,1.0,0.0\nback,isle,c,60.0,1.0,0.0\n"
        "charge,b,cell,10.0,0.9,0.0\ndraw,cell,b,10.0,0.8,0.0\n"
    ),
    "stores.csv": "name,bus,e_nom\npack,cell,50.0\n",
    "storage_units.csv": "name,bus,p_nom,max_hours,efficiency_store\npump,c,20.0,6.0,0.75\n",
    "loads.csv": "name,bus,p_set\ntown,b,0.0\nport,isle,50.0\nstove,well,10.0\n",
    "loads-p_set.csv": ",town\n0,250.5\n1,200.0\n2,100.0\n3,249.5\n",
}
