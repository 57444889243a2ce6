"""The words that mark a row as a key, as the points, or as a summary."""

import re
import unicodedata
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["key", "points", "summary"]

# Written without accents, and with a space for any punctuation.
_WORDS: dict[Kind, str] = {
    "key": (
        r"((answer|ans|scoring|correct|master|test|exam) ?)?keys?"
        r"( (row|sheet|(form |version )?\w))?"
        r"|(correct|right|model|expected) ?(answers?|responses?|options?|choices?)"
        r"|answers?|correct|master|solutions?|(muster)?losung(en)?|(losungs|antwort)?schlussel"
        r"|(richtige|korrekte) antwort(en)?|corrige|cle( de (correction|reponses?))?"
        r"|bonnes? reponses?|reponses? correctes?|clave( de respuestas)?|pauta|solucion(es)?"
        r"|(respuesta|resposta)s? (correc?ta)s?|gabarito|chave|chiave|soluzion[ei]"
        r"|rispost[ae] (corrett|esatt)[ae]|(antwoord)?sleutel|facit|fasit|klucz|klic"
        r"|cevap anahtar\w|kunci( jawaban)?|\u043a\u043b\u044e\u0447"
        r"|(标准|正确)?答案|正解|正答|정답"
    ),
    "points": (
        r"((total|max|maximum|full) ?)?(points?|pts|marks?|scores?) ?(possible|available|values?)"
        r"|(possible|available|max|maximum|maximal|full) ?(possible )?"
        r"(points?|pts|marks?|scores?|grade)"
        r"|max|maximum|points|marks|possible|out of|total (points|marks)|weights?"
        r"|bareme|points (possibles|max\w*)"
        r"|note max\w*|(max\w*|mogliche|erreichbare) ?punkt(e|zahl)|hochstpunktzahl|punkte"
        r"|(puntos|pontos|punti) (posibles|possiveis|possibili)|(punt|pont|nota)\w* ma(x|ss)im[oa]"
        r"|max\w* ?(punten|poang)|满分|配点|満点"
    ),
    "summary": (
        r"((overall|class|group|item|column|grand) )?(averages?|avg|means?|totals?|median|sum)"
        r"( scores?)?|sd|st(d|andard)? ?dev(iation)?|variance|min|minimum|count|p values?|facility"
        r"|(item )?difficulty|(percent|proportion|number|n) (correct|right)|summe|gesamt"
        r"|(gesamt|gruppen)?durchschnitt|mittelwert|moyenne( \w+)?"
        r"|(promedio|media)( generale?| geral)?|(\w+ )?gemiddelde|totaal|totale|平均|合计|合計"
    ),
}
_PATTERNS = {kind: re.compile(words) for kind, words in _WORDS.items()}
_LONGEST = 40


def labelled_kind(text: str) -> Kind | None:
    if not 2 <= len(text) <= _LONGEST:
        return None
    plain = text.casefold()
    if not plain.isascii():
        parts = unicodedata.normalize("NFD", plain)
        plain = unicodedata.normalize(
            "NFC", "".join(c for c in parts if not unicodedata.combining(c))
        )
    plain = re.sub(r"[\W_]+", " ", plain).strip()
    return next((kind for kind, words in _PATTERNS.items() if words.fullmatch(plain)), None)
