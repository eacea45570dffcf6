"""What planners call a case's tables and columns, beside their proper names.

Names are parted by commas, the best first, and match in any letter case, spacing and punctuation. A name belongs here
only if it can mean nothing else. One that merely suggests the thing belongs in a `hint`: a pattern for the words of a
heading or title, which is warned of and not read.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from gms.cases.reading.spelling import folded, words


@dataclass(frozen=True)
class UsualColumn:
    """A `vague` name is read only beside the column `needs`, and where none of `unless` is there.

    The columns in `same` say the same thing in another way, so with one of them this one is not missed.
    """

    names: str = ""
    hint: str = ""
    vague: str = ""
    same: tuple[str, ...] = ()
    unless: tuple[str, ...] = ()
    needs: str | None = None


@dataclass(frozen=True)
class UsualTable:
    """`strays` holds hints of headings whose rule belongs in another table, by that table's name. With a
    table of `same` there, this one is not missed. Rows with no names of their own are `named_after` that column.

    An earlier release passed over a table under any of these `names`, and over a `recent` one under its proper name
    too, unless the table was absent that it took this name as a `slip_for`. It opened no case without an
    `essential` one.
    """

    names: str = ""
    hint: str = ""
    columns: Mapping[str, UsualColumn] = field(default_factory=dict)
    strays: Mapping[str, str] = field(default_factory=dict)
    same: tuple[str, ...] = ()
    named_after: str = ""
    recent: bool = False
    essential: bool = False
    slip_for: str = ""


def listed(names: str) -> list[str]:
    return [folded(name) for name in names.split(",") if name]


def suggests(hint: str, heading: str) -> bool:
    """Whether the pattern fits from the start of one of the heading's words. `OutageRate` is two words."""
    text = " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])))
    return bool(hint) and re.search(rf"\b(?:{hint})", text) is not None


def _each(firsts: str, lasts: str) -> str:
    """Every first with every last. An empty one, as in `,date`, leaves the other alone."""
    return ",".join(f"{first} {last}" for first in firsts.split(",") for last in lasts.split(","))


_UNIT = _each("unit,generator,generating unit,generation unit,gen,resource,asset", ",name,id,code,no,number") + ",duid"
_BUS = _each("bus,node,busbar", ",name,id,no,number")
_LOAD = "load,demand," + _each("system,total,forecast,gross", "load,demand") + ",load forecast,demand forecast"
_PRICE = "price," + _each("energy,market,spot,electricity,power,pool", "price") + ",lmp,smp"
_MTTR = UsualColumn("mttr,mean time to repair,repair time,mean repair time,average repair time", "mttr|repair")
_ASKED = "requested,planned,proposed,scheduled,outage"
_WHEN = ",date,date time,time"
_LENGTHS = ("duration", "duration_days", "duration_hours")
_LENGTH = "duration,outage duration,planned duration,requested duration,length,outage length"
_STARTS = ("fixed_start", "preferred_start")
_LOAD_TITLES = "load,loads,demand,system load,load forecast,demand forecast,load data,demand data,load profile"

_UNITS = {
    "unit": UsualColumn(f"{_UNIT},name,id", vague="plant,plant name,station,station name,power plant,power station"),
    "pmax_mw": UsualColumn(
        _each("net,dependable,net dependable,net maximum,,installed,rated,max,maximum,unit,nameplate", "capacity")
        + ",max output,maximum output,max power,rated power,installed power,max mw,p nom,nameplate,rating,size,mw",
        "capacity|p ?max|rating",
    ),
    "bus": UsualColumn(_BUS),
    "pmin_mw": UsualColumn(
        _each("min,minimum", "output,load,power,capacity,generation,stable level,stable load,stable generation")
        + ",min mw,msl",
        r"p ?min|min(imum)? (out|load|gen|stab|pow|cap|mw)|must run",
    ),
    "forced_outage_rate": UsualColumn(
        "eford,equivalent demand forced outage rate,equivalent forced outage rate demand,efor,"
        "equivalent forced outage rate,ford,for,for rate,unplanned outage rate,forced unavailability",
        r"[wx]?e?ford?\b|e ford|forced|unplanned|(un)?availab|outage (rate|prob|factor)|fail|reliab|mt[tb]f|"
        r"e?[au]o?f\b|e?fof\b|euor\b|uclf\b|breakdown",
    ),
    "mttr_h": _MTTR,
    "cost_per_mwh": UsualColumn(
        _each("marginal,variable,running,generation,production,energy,short run marginal", "cost") + ",srmc",
        r"(marginal|variable|running|operating) cost|(cost|price).* per [km]wh",
        same=("heat_rate_btu_per_kwh", "om_cost_per_mwh"),
    ),
    "heat_rate_btu_per_kwh": UsualColumn("average heat rate,net heat rate", "heat ?rate", same=("cost_per_mwh",)),
    "fuel_cost_per_mbtu": UsualColumn("fuel price", "fuel (cost|price)", same=("cost_per_mwh",)),
    "om_cost_per_mwh": UsualColumn("vom,vom cost,variable o&m,variable o&m cost"),
    "fuel": UsualColumn("fuel type,primary fuel,energy source"),
    "owner": UsualColumn("owner name,company,genco,participant"),
    "first_period": UsualColumn(
        "commissioning date,in service date,online date,commercial operation date,cod,available from,in service from",
        r"commission|in service\b|online",
    ),
    "last_period": UsualColumn(
        "retirement date,retire date,decommissioning date,closure date,available until,in service until",
        "retire|decommission|closure|mothball",
    ),
}
_PERIODS = {
    "period": UsualColumn(
        _each("week,period", "starting,beginning,commencing,start")
        + ","
        + _each("period,week,wk", ",no,number")
        + ",start date,date"
    ),
    "load_mw": UsualColumn(
        f"peak load,peak demand,weekly peak,daily peak,peak,max load,max demand,{_LOAD}", "load|demand"
    ),
    "hours": UsualColumn("length,duration,period length", "days|hrs|length|duration"),
    "price_per_mwh": UsualColumn(_PRICE, "price|tariff"),
    "crew_available": UsualColumn(
        _each("crew,crews,staff,manpower,workers,people", "available,limit")
        + ","
        + _each("available,max", "crew,crews,staff,manpower"),
        "crew|staff|manpower|labou?r|work(ers|force)|personnel",
    ),
    "reserve_margin_pct": UsualColumn(
        _each("required,min,minimum,planning,target", "reserve margin"), "reserve|margin"
    ),
    "eens_limit_mwh": UsualColumn("max eens,eue limit,max eue", "eens|eue|lol[eph]|unserved|risk"),
    "max_out_mw": UsualColumn(
        "max outage,max mw out,max capacity out,outage limit,maintenance limit,maintenance allowance",
        "max.* (out|maint)|(outage|maint).* (limit|cap|allow)|blackout|freeze|no (outage|maint)",
    ),
}
_OUTAGES = {
    "outage": UsualColumn(
        _each("outage,request,job,work order,task,ticket", ",id,name,no,number,ref") + ",id,name,reference,ref,work"
    ),
    "unit": UsualColumn(_UNIT, vague="plant,plant name,station,station name,equipment,facility"),
    "start_date": UsualColumn(
        f"{_each(_ASKED, _each('start', _WHEN))},start date time,start time,from date,date from,begin date,date out",
        "start|begin|from$|commenc|dates?$|week|month|when",
        vague="start,from,begin,starts",
        same=_STARTS,
        unless=(*_STARTS, "earliest_start", "latest_start"),
    ),
    "end_date": UsualColumn(
        _each(_ASKED, _each("end,finish,completion,return", _WHEN))
        + ",finish date,end date time,end time,finish time,to date,date to,return date,return to service,"
        "return to service date,completion date,stop date",
        r"end(s|ing)?\b|finish|until|to$|return",
        vague="end,finish,to,until,stop,ends",
        needs="start_date",
    ),
    "duration_days": UsualColumn(
        hint="duration|length|days|weeks",
        vague=f"{_LENGTH},days,weeks,outage days,days out,no of days,number of days",
        same=(*_LENGTHS, "end_date"),
        unless=_LENGTHS,
    ),
    "duration_hours": UsualColumn(vague=f"{_LENGTH},hours,outage hours", same=(*_LENGTHS, "end_date"), unless=_LENGTHS),
    "earliest_start": UsualColumn(
        "earliest start date,earliest date,earliest,not before,start no earlier than,window start,window opens",
        "earl(y|ie)|not before|window",
    ),
    "latest_start": UsualColumn("latest start date,start by,start no later than,must start by", "late(st)? start"),
    "latest_end": UsualColumn(
        _each("latest", "finish,end,completion,return")
        + ","
        + _each("latest", "finish date,end date,completion date")
        + ",finish by,end by,complete by,must finish by,must end by,finish no later than,deadline",
        r"late(st|r)?\b|deadline|due\b|not after|window",
        same=("latest_start",),
    ),
    "window_days": UsualColumn(
        "flexibility,flex days",
        "flex|tolerance|slack|float|mov(e|ab)|shift",
        same=("earliest_start", "latest_start"),
    ),
    "fixed_start": UsualColumn("fixed start date,fixed date,firm start,must start on", "fixed|firm|lock|frozen|must"),
    "preferred_start": UsualColumn(
        "preferred start date,preferred date,desired start,target start,ideal start", "prefer|desired|target"
    ),
    "priority": UsualColumn(hint="priorit|urgen|importan|weight"),
    "forbidden": UsualColumn(
        _each("forbidden,blackout,excluded", "periods,dates") + ",blackout",
        "forbid|black ?out|avoid|exclu|not (in|during|allowed)|embargo|prohibit|restrict",
    ),
    "crew": UsualColumn(
        _each("crew,staff,manpower,people,workers", "size,needed,required")
        + ",required crew,team size,manpower,headcount,staff,workers,people,personnel",
        "crew|staff|man ?(power|hours|days)|labou?r|work(ers|force)|personnel|fte",
        same=("trades",),
    ),
    "trades": UsualColumn(
        "trades needed,trades required,crafts,trade,craft,crew type", "trade|craft|skill|crane|contractor"
    ),
    "cost": UsualColumn(_each("maintenance,outage,work,estimated,total", "cost"), r"(cost|budget)s?\b(?! (cent|code))"),
    "out_mw": UsualColumn(
        _each("mw,capacity", "loss,lost,out,reduction,unavailable,derate,offline,on outage")
        + ",derate,derating,derate amount,reduction,unavailable capacity,lost capacity,outage mw,unavailable mw,"
        "lost mw,loss,curtailment",
        r"derat|de rat|partial|reduc|curtail|(un)?availab|remaining|(out(age)? )?mw$(?<!capacity mw)(?<!pmax mw)",
    ),
    "optional": UsualColumn("deferrable,can defer,can be deferred", "defer|postpon|mandatory|cancel"),
    "deferral_cost": UsualColumn("cost of deferral,deferral penalty,postponement cost", "penalty"),
}
_HOURLY = {
    "time": UsualColumn(
        "timestamp,datetime,date and time,snapshot,local time,start time,time of day,"
        + _each("interval,period", "start,beginning,end,ending")
        + ",settlement date"
    ),
    "date": UsualColumn(_each("trading,operating,delivery,market", "date,day")),
    "hour": UsualColumn("hour ending,hour beginning,hour of day,hour of year,hour number,he,hr"),
    "bus": UsualColumn(f"{_BUS},zone,area,region"),
    "load_mw": UsualColumn(f"{_LOAD},actual load,hourly load,consumption,mw", "load|demand"),
    "wind_mw": UsualColumn(_each("wind", "output,generation,power,gen,forecast"), "wind|renewable|vre"),
    "solar_mw": UsualColumn(_each("solar,pv,solar pv", ",output,generation,power,gen,forecast"), "solar|pv|photovolt"),
    "hydro_mw": UsualColumn(_each("hydro", "output,generation,power,gen") + ",run of river", "hydro|river"),
}
_LINKS = {
    "link": UsualColumn(_each("link,interconnector,tie,pole", ",name,id") + ",name,id"),
    "from_bus": UsualColumn("from,from node,from zone,from area,bus from,bus0"),
    "to_bus": UsualColumn("to,to node,to zone,to area,bus to", vague="bus1"),
    "limit_mw": UsualColumn("rating,capacity,transfer limit,forward limit,forward capacity,max flow,ntc,p nom"),
    "reverse_limit_mw": UsualColumn(
        _each("reverse,backward,back", "limit,capacity,rating") + ",reverse", "revers|back|return|min flow|p min"
    ),
    "forced_outage_rate": UsualColumn("for,efor,unavailability", "fail|forced|outage rate|availab"),
    "mttr_h": _MTTR,
}
_LINES = {
    "line": UsualColumn(_each("line,branch,circuit", ",name,id") + ",name,id"),
    "from_bus": UsualColumn("from,from node,bus from,f bus,bus0"),
    "to_bus": UsualColumn("to,to node,bus to,t bus", vague="bus1"),
    "x_pu": UsualColumn("reactance pu"),
    "limit_mw": UsualColumn(
        "rating,capacity,thermal limit,thermal rating,flow limit,max flow,transfer limit",
        r"limit|rating|rate ?[abc]\b|capacity|mva|ampacity|s nom",
    ),
    "outage_rate_per_yr": UsualColumn("failures per year,outages per year", r"fail|forced|outage rate|e?ford?\b"),
    "mttr_h": _MTTR,
}

TABLES = {
    "units": UsualTable(
        "generators,generating units,generation units,gens,fleet,plants,power plants,stations,unit data,"
        "generator data,unit list,generator list,generator,generation",
        "unit|generat|fleet|plant",
        _UNITS,
        {"outages": "maint|overhaul|planned|scheduled|por$", "derated_states": "derat|partial"},
        essential=True,
    ),
    "periods": UsualTable(
        f"weeks,weekly load,weekly loads,weekly demand,weekly peaks,peak load,peak demand,peaks,{_LOAD_TITLES}",
        "load|demand|peak",
        _PERIODS,
        same=("hourly",),
        essential=True,
    ),
    "outages": UsualTable(
        "requests,outage requests,maintenance requests,planned outages,maintenance outages,scheduled outages,"
        "maintenance,planned maintenance,outage list,request list,outage plan,maintenance plan,outage schedule,"
        "maintenance schedule,overhauls,request",
        "outage|request|maint|overhaul|shutdown|turnaround|jobs|work orders",
        _OUTAGES,
        {
            "precedence": "predecess|success|depend|preced|(?<!not )(after|before)$|follow|sequence",
            "exclusions": "not with|overlap|conflict|simultan|concurren|clash|exclusi",
        },
        named_after="unit",
    ),
    "crews": UsualTable(
        "trades,crew,crew availability,crew supply",
        "crew|trade|staff|manpower|labou?r|workforce",
        {
            "crew": UsualColumn("trade,crew name,craft,team,name"),
            "available": UsualColumn("number available,supply,headcount,crew size,size,count,number,people,limit"),
            "first_period": UsualColumn("from,start,start date,from date,available from", "first|begin"),
            "last_period": UsualColumn("to,until,end,end date,to date,available until", "last|finish"),
        },
        recent=True,
    ),
    "exclusions": UsualTable(
        "exclusion groups,mutual exclusions,exclusion rules",
        "exclu|constraint|rule|restrict|conflict|simultan|limits|groups",
        {
            "group": UsualColumn("group name,name,rule"),
            "units": UsualColumn("members,generators,unit names"),
            "max_out": UsualColumn("max units out,max simultaneous,max concurrent,maximum out"),
        },
    ),
    "precedence": UsualTable(
        "dependencies,precedence rules,sequence,sequencing",
        "preced|depend|sequenc",
        {
            "before": UsualColumn("predecessor,first"),
            "after": UsualColumn("successor,then,second"),
            "min_delay": UsualColumn("minimum delay,min gap,minimum gap,min lag", "lag|gap|delay", same=("max_delay",)),
            "max_delay": UsualColumn("maximum delay,max gap,maximum gap,max lag", "max"),
        },
    ),
    "blocks": UsualTable(
        "load blocks",
        "load (block|duration)|ldc",
        {
            "period": UsualColumn("week"),
            "block": UsualColumn("block name,name"),
            "hours": UsualColumn("duration,length"),
            "load_mw": UsualColumn(_LOAD),
            "price_per_mwh": UsualColumn(_PRICE, "price"),
        },
        same=("hourly",),
    ),
    "hourly": UsualTable(
        f"hourly load,hourly loads,hourly demand,hourly data,time series,{_LOAD_TITLES}",
        "hourly|8760|time ?series|load (profile|curve)",
        _HOURLY,
    ),
    "derated_states": UsualTable(
        "partial outage states",
        "derat|partial",
        {
            "unit": UsualColumn(_UNIT),
            "available_mw": UsualColumn("available capacity"),
            "probability": UsualColumn("prob,chance"),
        },
    ),
    "buses": UsualTable(
        "nodes,busbars,bus data",
        r"bus(es|ses)?\b|nodes",
        {"bus": UsualColumn(f"{_BUS},name,id"), "load_share": UsualColumn("demand share,share of load,share")},
    ),
    "lines": UsualTable(
        "branches,transmission lines,circuits,line data,branch data", r"lines?\b|branch|transmission|network", _LINES
    ),
    "links": UsualTable(
        "link,hvdc,hvdc links,dc links,dc lines,interconnectors",
        r"hvdc|interconnect|ties?\b",
        _LINKS,
        {"lines": "x pu|reactance"},
        recent=True,
        slip_for="lines",
    ),
    "storage": UsualTable(
        "batteries,energy storage,storage units,bess",
        "storage|batter|pumped",
        {
            "storage": UsualColumn("storage name,battery,name,unit,id"),
            "power_mw": UsualColumn("max power,rated power"),
            "energy_mwh": UsualColumn("energy capacity,storage capacity"),
            "efficiency": UsualColumn("round trip efficiency,rte", "effic|loss"),
            "bus": UsualColumn(_BUS),
        },
    ),
    "settings": UsualTable(hint="setting|param|config|options|assumptions"),
}
