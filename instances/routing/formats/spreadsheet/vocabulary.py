"""The headings that are known. Each meaning has its kind of cell and its synonyms, the preferred ones first."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from routerace.instances.tables import plain
from routerace.instances.units import LENGTH, MONEY, SPEED, TIME, folded

TEXT, PLACE, MOMENT, WINDOW, COUNT, LOAD = "text", "place", "moment", "window", "count", "load"

LOCATING = ("x", "y", "lat", "lon", "coordinates")
"""The meanings that say where a place is."""

DEFAULT_KMH = 50.0


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """What is left of a heading or a word without case, accents, blanks, punctuation and brackets."""
    return plain(folded(text[:200]))


def caseless(name: str) -> str:
    """For finding an id in another table, which may have other capitals, or its accents encoded otherwise."""
    return unicodedata.normalize("NFC", name).casefold()


def words(text: str) -> frozenset[str]:
    """The keys of a list with commas."""
    return frozenset(key(word) for word in text.split(","))


@dataclass(frozen=True)
class Vocabulary:
    """The headings of one kind of table."""

    option: str
    """The option that maps other headings to them."""
    meanings: dict[str, tuple[str, str]]
    roles: dict[str, str]
    """What a load may be, with the words that say so. The first role is that of a load which names none."""

    @cached_property
    def index(self) -> dict[str, tuple[str, int]]:
        """From a heading's key to its meaning, and its rank among the synonyms."""
        found: dict[str, tuple[str, int]] = {}
        for meaning, synonyms in self.synonyms.items():
            for rank, synonym in enumerate([meaning, *synonyms]):
                found.setdefault(key(synonym), (meaning, rank))
        return found

    @property
    def synonyms(self) -> dict[str, tuple[str, ...]]:
        return {
            meaning: tuple(filter(None, listed.split(","))) for meaning, (_, listed) in self.meanings.items()
        }

    def kind(self, meaning: str) -> str:
        return LOAD if meaning in self.roles else self.meanings[meaning][0]


_LAT, _LON = "lat,latitude", "lon,lng,long,longitude"


def _either(firsts: str, seconds: str) -> str:
    """Every pair of a first and a second word, in both orders."""
    return ",".join(f"{a} {b},{b} {a}" for a in firsts.split(",") for b in seconds.split(","))


_PICKUP = "pickup,collection,collect,origin,sender"
_DELIVERY = "drop,dropoff,destination,delivery,deliver,receiver"
_OF_A_PLACE = f"{_DELIVERY},to,gps,geo,location,position"

PLACES = Vocabulary(
    "columns",
    {
        "id": (
            TEXT,
            "client id,customer id,cust no,code,client,customer,node,stop,name,location,no,number,customer no,"
            "customer number,customer code,client no,client code,cust id,account,account no,stop id,site id,"
            "location id,store id,store no,shop id,shop code,depot id,customer name,client name,stop name,"
            "site name,store name,shop name,location name,depot name,site,shop,store,company,recipient,"
            "consignee,patient,place,kundennummer,kundennr,kunde,klant,cliente,nom,nombre,naam,nr,kd nr,"
            "klantnr,klantnummer,code client,n° client,codice,codigo",
        ),
        "order": (
            TEXT,
            "order id,order no,order number,order nr,order ref,job,job id,job no,task,task id,consignment,"
            "delivery no,delivery id,delivery note,reference,ref,invoice,invoice no,auftrag,auftragsnummer,"
            "commande,pedido",
        ),
        "x": (PLACE, "xcoord,x coordinate,easting,coord x,pos x"),
        "y": (PLACE, "ycoord,y coordinate,northing,coord y,pos y"),
        "lat": (
            PLACE,
            f"latitude,breitengrad,latitud,latitudine,breedtegraad,{_either(_OF_A_PLACE, _LAT)},breite",
        ),
        "lon": (
            PLACE,
            "lng,long,longitude,längengrad,longitud,longitudine,lengtegraad,"
            f"{_either(_OF_A_PLACE, _LON)},länge",
        ),
        "coordinates": (
            TEXT,
            "coords,gps,lat lon,lat long,lat lng,latitude longitude,geolocation,wkt,geometry",
        ),
        "service": (
            TIME,
            "service time,service duration,service minutes,duration,stop time,unloading time,unloading,unload,"
            "unload time,dwell,dwell time,time on site,on site,time at stop,stop duration,visit duration,"
            "visit length,job duration,handling time,handling,drop time,servicezeit,standzeit,entladezeit,dauer,durée,"
            "duración,tiempo de servicio,lostijd,svc,svc time,tip time,abladezeit,aufenthalt,temps de service,"
            "durée de service,temps d'arrêt,tiempo de descarga,stoptijd,servicetijd,sosta,tempo de serviço",
        ),
        "setup": (TIME, "setup time,parking time,parking"),
        "loading": (TIME, "loading time,load time,ladezeit"),
        "earliest": (
            MOMENT,
            "ready time,ready,tw start,tw early,window start,time window start,earliest time,open,opens,start,"
            "from,window from,time window from,tw from,tw open,time from,from time,start time,open time,"
            "opening time,opening,open from,opens at,earliest arrival,earliest start,not before,deliver after,"
            "deliver from,available from,slot start,slot from,window open,von,ab,frühestens,début,desde,van,"
            "appt start,appointment start,anlieferung von,lieferung von,zeitfenster von,heure début,"
            "heure de début,hora inicio,hora de inicio,vanaf,dalle",
        ),
        "latest": (
            MOMENT,
            "due date,due time,due,tw end,tw late,window end,time window end,latest time,close,closes,end,to,"
            "until,window to,time window to,tw to,tw close,time to,to time,end time,close time,closing time,"
            "closing,open until,open to,closes at,latest arrival,latest start,not after,deadline,deliver by,"
            "deliver before,due by,arrive by,by,till,available to,available until,slot end,slot to,window close,bis,"
            "spätestens,fin,hasta,tot,appt end,appointment end,anlieferung bis,lieferung bis,zeitfenster bis,"
            "heure fin,heure de fin,hora fin,hora de fin,alle",
        ),
        "window": (
            WINDOW,
            "time window,opening hours,windows,time windows,tw,slot,time slot,opening times,open hours,"
            "business hours,receiving hours,hours,zeitfenster,öffnungszeiten,lieferzeit,horaires,créneau,horario,"
            "tijdvenster,venstertijd,lieferfenster,lieferzeitfenster,plage horaire,créneau horaire,"
            "ventana horaria,franja horaria,orario,fascia oraria",
        ),
        "soft window": (WINDOW, "preferred window,preferred time,preferred hours,target window"),
        "soft earliest": (MOMENT, "preferred from,preferred start,preferred earliest,soft start,soft from"),
        "soft latest": (
            MOMENT,
            "preferred to,preferred until,preferred end,preferred latest,soft end,soft to",
        ),
        "early cost": (MONEY, "early penalty,earliness cost,earliness penalty,cost early,penalty early"),
        "late cost": (MONEY, "late penalty,lateness cost,lateness penalty,cost late,penalty late"),
        "release": (MOMENT, "release time,goods ready"),
        "date": (TEXT, "delivery date,visit date,service date,datum,lieferdatum,fecha"),
        "frequency": (COUNT, "freq,visits,visits per week"),
        "days": (TEXT, "visit days,delivery days,day,patterns,weekday,weekdays"),
        "vehicles": (
            TEXT,
            "allowed vehicles,vehicle types,allowed vehicle types,vehicle type,vehicle,required vehicle",
        ),
        "skills": (
            TEXT,
            "skill,required skill,skill required,"
            "required skills,skills required,skills needed,requires,needs,requirements,equipment",
        ),
        "depot": (TEXT, "is depot"),
        "type": (
            TEXT,
            "kind,role,stop type,order type,job type,task type,activity,action,operation,typ,art,tipo",
        ),
        "status": (TEXT, "order status"),
        "unit": (TEXT, "uom,unit of measure,einheit"),
        "served from": (TEXT, "from depot,assigned depot,home depot"),
        "optional": (TEXT, ""),
        "required": (TEXT, "mandatory,must serve"),
        "prize": (MONEY, "reward"),
        "profit": (MONEY, ""),
        "priority": (TEXT, "prio"),
        "is pickup": (TEXT, "is collection"),
        "backhaul": (TEXT, "is backhaul"),
        "shipment": (TEXT, "shipment id,shipment no,pair,pair id,request,request id"),
        "deliver to": (TEXT, "delivery to"),
        "pickup from": (TEXT, "collect from"),
        "max ride": (TIME, "max ride time,longest ride,ride time,max transit time,max time on board"),
        "pickup lat": (PLACE, _either(_PICKUP + ",from", _LAT)),
        "pickup lon": (PLACE, _either(_PICKUP + ",from", _LON)),
        "pickup x": (PLACE, _either(_PICKUP + ",from", "x")),
        "pickup y": (PLACE, _either(_PICKUP + ",from", "y")),
        "pickup window": (WINDOW, _either(_PICKUP, "window,time window,hours")),
        "pickup earliest": (MOMENT, _either(_PICKUP, "earliest,after,start,opens,window start")),
        "pickup latest": (MOMENT, _either(_PICKUP, "latest,by,before,until,end,closes,window end")),
        "pickup service": (TIME, _either(_PICKUP, "service,service time,duration")),
        "one of": (TEXT, "alternatives,alternative group,choice"),
        "together": (TEXT, "same vehicle,same route,same van,same vehicle as,same route as,together with"),
        "apart": (TEXT, "not with,never with,different vehicle,incompatible with,separate from"),
        "after": (TEXT, "after stop,visit after,follows,predecessor"),
        "before": (TEXT, "before stop,visit before,precedes,successor"),
        "locked vehicle": (
            TEXT,
            "lock,locked,locked to,fixed vehicle,assigned vehicle,assigned to,assigned driver,pinned vehicle",
        ),
        "locked position": (COUNT, "lock position,locked order,locked sequence,fixed position"),
        "driven": (TEXT, "already driven,already visited"),
        "change cost": (MONEY, "lock price,move cost,reassignment cost"),
    },
    {
        "demand": "demand,delivery,deliveries,deliver,delivered,drop,dropoff,outbound,bedarf,lieferung,demanda",
        "pickup": "pickup,pickups,return,returns,collection,collections,collect,empties,inbound,retoure,retouren,"
        "leergut,abholung",
    },
)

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
        "home lat": (PLACE, _either("home", _LAT) + f",{_LAT}"),
        "home lon": (PLACE, _either("home", _LON) + f",{_LON}"),
        "start lat": (PLACE, _either("start", _LAT)),
        "start lon": (PLACE, _either("start", _LON)),
        "end lat": (PLACE, _either("end,finish", _LAT)),
        "end lon": (PLACE, _either("end,finish", _LON)),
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
            _either("break,lunch,lunch break,pause", "earliest,from,start,window start"),
        ),
        "break latest": (
            MOMENT,
            _either("break,lunch,lunch break,pause", "latest,to,until,end,by,window end"),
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

LOAD_WORDS = {
    None: words("load,size,amount,quantity,qty,menge,quantité,cantidad,aantal"),
    "weight": words("weight,wt,mass,gewicht,poids,peso"),
    "volume": words("volume,vol,cube,volumen"),
}
"""The words for a load, by the kind that they imply."""
PLAIN_LOADS = ("demand", "quantity", "qty", "load", "weight", "volume", "amount", "pallets", "kg")
"""The order in which columns are held against a capacity that does not say what it limits."""
FILLERS = words(
    "gross,net,total,order,of,in,the,no,number,nr,num,count,est,estimated,avg,average,planned,vehicle,customer,"
    "shipment,cargo,per,stop,ship,on,board,to,be,brutto,de,anzahl,anz,nb,en"
)
ONE_VEHICLE_A_ROW = words(FLEET.meanings["name"][1] + ",unit") - words("type,vehicle type,kind")
TOTALS = words(
    "total,totals,sum,subtotal,grand total,summe,gesamt,gesamtsumme,totaal,totale,somme,suma,итого"
)
NOTHING = frozenset(("", "-", "–", "—", "n/a", "na", "null", "none", "nan", "nil"))
"""What stands in a cell that is meant to be empty."""
NAMES = words(
    "name,customer,client,customer name,client name,stop name,site name,store name,shop name,location name,"
    "depot name,company,recipient,kunde,nom,nombre,naam,firma,raison sociale,nome"
)
"""The headings of what people call a place, beside its id."""
DEPOT_WORDS = words("depot,warehouse")
TYPES = {
    "depot": DEPOT_WORDS
    | words("yard,hub,base,dc,distribution centre,distribution center,lager,depósito,entrepôt"),
    "delivery": words(
        "delivery,deliver,del,drop,drop off,linehaul,lieferung,zustellung,livraison,entrega,consegna,levering,"
        "customer,client,stop,visit,service,job,kunde,cliente"
    ),
    "pickup": words(
        "pickup,collection,collect,col,return,returns,uplift,abholung,retoure,enlèvement,collecte,ramasse,recogida,"
        "ritiro,ophalen"
    ),
    "backhaul": words("backhaul"),
}
"""What a row may be, with the words that say so."""
REMARKS = words("note,notes,comment,comments,remark,remarks,instruction,instructions,bemerkung,hinweis,info")
DESCRIPTIVE = REMARKS | words(
    "address,street,city,town,postcode,postal,zip,plz,country,county,state,phone,telephone,tel,mobile,fax,email,"
    "mail,contact,name,description,id,ref,reference,code,sku,invoice,price,value,revenue,sales,created,"
    "updated,modified,entered,placed,ordered,printed,timestamp,last,previous,actual,year,make,model,colour,color,"
    "vin,odometer,url,index,row,house,floor,telefon,adresse,strasse,ort,fuel,firma,rue,ville,"
    "adres,straat,plaats,direccion,calle,ciudad,telefono,indirizzo,via,citta"
)
"""The words of headings whose columns constrain nothing."""
