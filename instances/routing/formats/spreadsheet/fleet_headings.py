"""The headings of a table of vehicles."""

from routerace.instances.routing.formats.spreadsheet.vocabulary import (
    COUNT,
    LAT,
    LON,
    MOMENT,
    PLACE,
    TEXT,
    WINDOW,
    Vocabulary,
    either,
    words,
)
from routerace.instances.units import LENGTH, MONEY, SPEED, TIME

FLEET = Vocabulary(
    "fleet_columns",
    {
        "name": (
            TEXT,
            "type,vehicle type,kind,vehicle,id,vehicle id,plate,truck,vehicle name,vehicle no,vehicle number,van,"
            "van no,van id,truck id,truck no,lorry,registration,reg,reg no,number plate,licence plate,"
            "license plate,fahrzeug,kennzeichen,véhicule,vehículo,voertuig,driver,driver name,technician,fahrer,"
            "unit no,unit number,fleet no,fleet number,kenteken,immatriculation,matrícula,targa,chauffeur",
        ),
        "count": (
            COUNT,
            "number,vehicles,available,quantity,qty,number of vehicles,amount,number available,how many,"
            "vehicle count,no of vehicles,fleet size,vans,trucks,number of vans,number of trucks,no of vans,"
            "no of trucks,units available,anzahl,aantal,cantidad",
        ),
        "status": (TEXT, "active,in service"),
        "unit": (TEXT, "uom"),
        "depot": (
            TEXT,
            "home,base,start depot,depot id,home depot,start location,starts at,start at,warehouse",
        ),
        "end depot": (TEXT, "end location,ends at,end at,finish at,return to"),
        "returns": (TEXT, "return to depot,returns to depot,round trip,return"),
        "open end": (TEXT, "open route,one way"),
        "open start": (TEXT, ""),
        "home lat": (PLACE, either("home", LAT) + f",{LAT}"),
        "home lon": (PLACE, either("home", LON) + f",{LON}"),
        "start lat": (PLACE, either("start", LAT)),
        "start lon": (PLACE, either("start", LON)),
        "end lat": (PLACE, either("end,finish", LAT)),
        "end lon": (PLACE, either("end,finish", LON)),
        **{f"{place} {axis}": (PLACE, "") for place in ("home", "start", "end") for axis in "xy"},
        "fixed cost": (MONEY, "fixed,cost per day,daily cost,cost per vehicle,day rate,daily rate,fixkosten"),
        "distance cost": (
            MONEY,
            "cost per km,cost per distance,per km,variable cost,cost per mile,per mile,cost km,cost mile,"
            "rate per km,rate per mile,km cost,km rate,kosten pro km",
        ),
        "time cost": (
            MONEY,
            "cost per hour,cost per time,per hour,hourly cost,hourly rate,rate per hour,cost hour,cost h,wage,"
            "cost per minute,cost per min,kosten pro stunde",
        ),
        "overtime cost": (MONEY, "overtime cost per hour,overtime per hour,overtime rate,overtime premium"),
        "driving cost": (MONEY, "driving cost per hour,cost per driving hour"),
        "service cost": (MONEY, "service cost per hour,cost per service hour"),
        "speed": (SPEED, "kmh,average speed,mph,geschwindigkeit,vitesse,velocidad,snelheid"),
        "max duration": (
            TIME,
            "duration,shift,shift length,longest duration,max time,max route time,max route duration,max shift,"
            "max shift length,shift duration,max working time,working time,max work,max working,max,arbeitszeit",
        ),
        "regular duration": (TIME, "overtime after,regular time,regular,paid time,standard time"),
        "max driving": (
            TIME,
            "max driving time,max drive time,max drive,driving limit,max travel time,lenkzeit",
        ),
        "max distance": (LENGTH, "range,distance limit,max route length,max mileage,max range,reichweite"),
        "max stops": (
            COUNT,
            "max drops,max clients,max customers,max orders,max jobs,max tasks,max visits,stops,"
            "max stops per route,max stops per day",
        ),
        "shift window": (
            WINDOW,
            "working hours,shift hours,shift times,hours,availability,window,time window,schicht",
        ),
        "earliest departure": (
            MOMENT,
            "shift start,start,start time,starts,earliest start,earliest,available from,from,shift from,departure,"
            "work start,schichtbeginn,beginn,von,arbeitsbeginn,dienstbeginn,début,heure début,inicio,starttijd",
        ),
        "latest departure": (MOMENT, "latest start,leave by,depart by,start by"),
        "latest return": (
            MOMENT,
            "return by,back by,shift end,end,end time,ends,finish,finish time,latest,latest end,available to,"
            "available until,to,until,shift to,work end,schichtende,ende,bis,arbeitsende,dienstende,fin,"
            "heure fin,eindtijd",
        ),
        "days": (TEXT, "working days,available days,work days"),
        "max trips": (COUNT, "trips,trips per day,max trips per day"),
        "reload depots": (TEXT, "reload at,reload depot"),
        "reload time": (TIME, "reload,reloading time,turnaround,turnaround time"),
        "skills": (TEXT, "skill,equipment,features,capabilities,qualifications"),
        "profile": (TEXT, "travel profile"),
        "break": (
            TIME,
            "break duration,break length,break time,lunch,lunch break,lunch duration,lunch length,lunch time,"
            "meal break,pause,mittagspause,pauze,descanso",
        ),
        "break window": (WINDOW, "break between,lunch window,lunch between,lunch break window"),
        "break earliest": (
            MOMENT,
            either("break,lunch,lunch break,pause", "earliest,from,start,window start"),
        ),
        "break latest": (
            MOMENT,
            either("break,lunch,lunch break,pause", "latest,to,until,end,by,window end"),
        ),
        "rest": (TIME, "rest duration,rest time,rest length,rest break"),
        "rest after": (TIME, "rest after driving,break after driving,break after,max continuous driving"),
        "rest after work": (TIME, "break after work,max continuous work"),
    },
    {
        "capacity": "capacity,cap,payload,max,maximum,limit,kapazitat,nutzlast,zuladung,capacite,capacidad,"
        "capaciteit,laadvermogen",
        "initial load": "initial,aboard,onboard,preloaded",
    },
)


ONE_VEHICLE_A_ROW = words(FLEET.meanings["name"][1] + ",unit") - words("type,vehicle type,kind")
