"""What a header's words say of a column. Its contents are judged in `behaviour`."""

import re

from lengthwise.data.reading import headers


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MEASURES = _words("g gr kg lb m km ft fm min h hr hrs c degc deg pct percent ppt psu")
HARMLESS = headers.WEIGHT_WORDS | _words(
    "depth prof profundidad profundidade profondeur kedalaman tiefe site sitio local "
    "localidad lokasi location locality place port puerto porto island isla reef zone zona "
    "area region station estacion estacao stasiun block transect transecto haul lance tow set "
    "trip viaje marea sample muestra amostra replicate stratum strat habitat country age ages "
    "edad idade umur alter ring rings sex sexo sexe gender kelamin maturity mature madurez "
    "maturidade maturite stage estadio tkg gonad year yr ano annee tahun month mes mois bulan "
    "day dia jour hari jday week quarter season date fecha data tanggal time hora heure hour "
    "lat latitude latitud lon long longitude temp temperature temperatura sst salinity "
    "visibility observer diver vessel boat barco price precio comment comments note notes "
    "remarks id code tag effort mesh hook hooks gsi grade category categoria rep net panel "
    "group team grupo groupe kelompok cruise project readability legibility quality score "
    "confidence edge margin qc flag"
)
# A number of these is no number of fish, whatever else its header says.
OTHER_THINGS = _words(
    "fisher fishers fishermen fisherman crew people persons men women pescadores pecheurs nelayan "
    "divers observers boats vessels canoes hooks traps pots nets lines sets tows hauls trips days "
    "hours embryos pups eggs rings bands readers vertebrae prey parasites"
)
# Codes under these name a lot of specimens, and no species.
LOTS = _words("field collection catalog catalogue lot voucher specimen accession batch jar")
CODES = _words("id code codes cod codigo kode cd no nr num")
GEARS = _words(
    "gear gears fleet fltsvy flota frota flottille metier arte artes aparejo petrecho engin alat "
    "tangkap method fishery sector part partition discard discards descarte rejet fate retained "
    "disposition"
)
COUNTING = _words(
    "no n nr nb num number numero nombre total catch captura abundance abundancia abondance "
    "abundancias ind individuos individus individuals ejemplares exemplares cantidad quantidade "
    "frecuencia frequencia frequence effectifs jumlah ekor tally"
)
SPECIES = _words(
    "species especie especies espece spesies jenis spp taxa binomial sciname fao asfis aphia "
    "aphiaid spname common comun comum commun vernacular scientific cientifico scientifique "
    "ilmiah"
)
# Things that have a length or a size, and are no fish.
NOT_FISH = _words(
    "transect transecto net nets boat vessel bateau barco embarcacion tow haul trip gear rope "
    "warp day set reef site otolith otolito gonad head prey longitude lon school groupsize "
    "linelength sweep"
)
# Taken for lengths only where no column has a plainer name.
SHORT_FOR_LENGTH = _words("lt lf ls ljfl cfl ct cf cp tallas tailles tamanho ukuran lunghezza")

_TYPES = {
    "OL": (
        "dw wd disc disk disco disque discwidth width ancho largura largeur preanal anal pafl pal "
        "head cabeza tete ljfl jaw efl eofl eye orbit carapace mantle shell girth svl vent",
        "hl cw cl ml ad",
    ),
    "FL": (
        "fl fork forklength furcal furca horquilla fourche zoologico cagak forca "
        "gabellange gabellaenge gaffellengde vorklengte 尾叉長",
        "lf lh cf cfl",
    ),
    "SL": (
        "sl standard standardlength pcl precaudal estandar patron padrao baku standar "
        "standardlange standardlaenge standardlengde standaardlengte",
        "ls le lp cp lst",
    ),
    "TL": ("tl total totale totallength", "lt ct"),
}
_BESIDE_A_TYPE = headers.LENGTH_WORDS | _words("cm mm in fish class mid lower upper")


def says(column: str, words: frozenset[str]) -> bool:
    return bool(words & {*headers.words(column), headers.key(column)})


def names_gears(column: str) -> bool:
    return says(column, GEARS) or headers.key(column).startswith(("gear", "fleet"))


def length_type_in(text: str, abbreviated: bool = True) -> str | None:
    """Most abbreviations mean other things too, so they count only where they stand alone."""
    words = set(headers.words(re.sub(r"\b(pre)[ _-]", r"\1", text, flags=re.IGNORECASE)))
    rest = words - _BESIDE_A_TYPE
    for kind, (plain, short) in _TYPES.items():
        if kind == "OL" and words & {"total", "tl"}:
            continue  # Its other words say how that was taken, as "from the jaw".
        if words & _words(plain) or (abbreviated and len(rest) == 1 and rest <= _words(short)):
            return kind
    return None
