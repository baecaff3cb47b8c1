"""The headings of a table of stops."""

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
)
from routerace.instances.units import MONEY, TIME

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
            f"latitude,breitengrad,latitud,latitudine,breedtegraad,{either(_OF_A_PLACE, LAT)},breite",
        ),
        "lon": (
            PLACE,
            "lng,long,longitude,längengrad,longitud,longitudine,lengtegraad,"
            f"{either(_OF_A_PLACE, LON)},länge",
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
        "pickup lat": (PLACE, either(_PICKUP + ",from", LAT)),
        "pickup lon": (PLACE, either(_PICKUP + ",from", LON)),
        "pickup x": (PLACE, either(_PICKUP + ",from", "x")),
        "pickup y": (PLACE, either(_PICKUP + ",from", "y")),
        "pickup window": (WINDOW, either(_PICKUP, "window,time window,hours")),
        "pickup earliest": (MOMENT, either(_PICKUP, "earliest,after,start,opens,window start")),
        "pickup latest": (MOMENT, either(_PICKUP, "latest,by,before,until,end,closes,window end")),
        "pickup service": (TIME, either(_PICKUP, "service,service time,duration")),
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
