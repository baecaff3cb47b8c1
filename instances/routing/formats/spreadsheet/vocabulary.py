"""How headings are listed and compared, and the words that tables of all kinds use."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from routerace.instances.tables import plain
from routerace.instances.units import folded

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
    """The headings of one kind of table. Each meaning has its kind of cell and its synonyms, the preferred first."""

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


LAT, LON = "lat,latitude", "lon,lng,long,longitude"


def either(firsts: str, seconds: str) -> str:
    """Every pair of a first and a second word, in both orders."""
    return ",".join(f"{a} {b},{b} {a}" for a in firsts.split(",") for b in seconds.split(","))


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
