"""What a column's heading says it holds."""

import re
import unicodedata
from typing import NamedTuple


def ranked_words(vocabulary: dict[str, str], first: int = 0) -> dict[str, tuple[str, int]]:
    """The role and the rank of each word."""
    return {
        word: (role, rank)
        for role, words in vocabulary.items()
        for rank, word in enumerate(words.split(), first)
    }


# Within a role, an earlier heading outranks a later one. Headings are compared without spaces or case.
_VOCABULARY = {
    "expiry": "expiry expiration expirydate expirationdate expdate exdate expirydt exp expires expire "
    "expiredate maturity maturitydate tenor term texp t ttm tte tau time timetomaturity timetoexpiry "
    "timetoexpiration years yearstoexpiry yearstomaturity yearfraction expiryyears maturityyears days dte "
    "daystoexpiry daystoexpiration daystomaturity expirydays maturitydays daystoexp daysleft "
    "daysremaining remainingdays months expirymonths weeks "
    "expirationtimestamp xprydt lasttradedateorcontractmonth verfall laufzeit echeance scadenza vencimiento",
    "strike": "strike strikeprice strikepr strikes k exerciseprice exercise strk strkpric basispreis",
    "moneyness": "moneyness ks spotmoneyness strikepct relativestrike kf forwardmoneyness",
    "type": "type kind optiontype cpflag callput putcall cp pc right optionright optiontyp opttype optntp "
    "callorput putorcall contracttype typ side flag",
    "bid": "bid bidprice bestbid bestbidprice bidpx pxbid bideod closebid geld",
    "ask": "ask askprice offer offerprice bestask bestoffer bestaskprice askpx pxask askeod closeask brief",
    "price": "price mid midprice midpoint pxmid optionprice marketprice premium mark markprice settle "
    "settlement settlementprice settleprice settlepr pxsettle sttlmpric preis",
    "last": "last lastprice lastsale ltp pxlast lasttrade lasttradeprice close closeprice clspric",
    "vol": "impliedvol impliedvolatility iv impvol implvol implvolatility impvolatility ivol midiv ivmid "
    "midvol volmid markiv marketvol marketiv ivm blackvol bsvol volatility sigma vol",
    "bid_vol": "bidiv ivbid bidvol volbid bidimpliedvol bidimpliedvolatility bidvolatility ivb",
    "ask_vol": "askiv ivask askvol volask askimpliedvol askimpliedvolatility askvolatility offervol iva",
    "forward": "forward fwd forwardprice implfwd impliedforward fwdprice fwdpx impfwd future futures "
    "futuresprice f",
    "discount": "discount discountfactor df",
    "rate": "rate zerorate riskfree riskfreerate interestrate rfrate domesticrate r rd rf zero",
    "div_yield": "divyield dividendyield q implyld impliedyield divyld divrate foreignrate yield div",
    "spot": "spot spotprice indexprice s0 s underlyingprice underlyinglast underlyingvalue underlyingclose "
    "stockprice undlprice undrlygpric underlying",
    "date": "valuationdate quotedate tradedate asof asofdate actdate datadate pricingdate date timestamp "
    "traddt quotetime quotedatetime datetime datum",
    "weight": "weight weights",
    "symbol": "symbol contractsymbol contractname contract instrument instrumentname optionsymbol option",
    "ticker": "ticker underlyingsymbol root",
    "style": "exercisestyle style exercisetype",
}
ROLES = tuple(_VOCABULARY)
QUOTE_ROLES = ("bid", "ask", "price", "last", "vol", "bid_vol", "ask_vol")
_MEANINGS = ranked_words(_VOCABULARY)
_SIDES = dict.fromkeys(("call", "calls", "c", "ce"), "call") | dict.fromkeys(
    ("put", "puts", "p", "pe"), "put"
)
_SIGNS = dict.fromkeys(("1", "1.0", "+1"), "call") | dict.fromkeys(("-1", "-1.0"), "put")
_UNIT_WORDS = {"pct", "percent", "in", "usd", "eur", "gbp"}


class Heading(NamedTuple):
    role: str
    rank: int
    side: str = ""
    """'call' or 'put', where the heading names one."""

    @property
    def name(self) -> str:
        """As `columns` has it, such as "strike" or "call_bid"."""
        return f"{self.side}_{self.role}" if self.side and self.role else self.role


def words_of(cell: object) -> list[str]:
    text = unicodedata.normalize("NFKD", str(cell)[:200]).encode("ascii", "ignore").decode()
    text = re.sub(r"(?<=[A-Za-z])\.\d$", "", text.strip())  # pandas numbers repeated headings
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def side_of(cell: object) -> str:
    """'call' or 'put' for a cell that says just that, as in a type column; otherwise ''."""
    if str(cell).strip() in _SIGNS:
        return _SIGNS[str(cell).strip()]
    words = [word for word in words_of(cell) if word not in ("option", "options", "european", "american")]
    return _SIDES.get("".join(words), "")


def heading_of(cell: object) -> Heading | None:
    if not isinstance(cell, str):
        return None
    for text in (cell, re.sub(r"[(\[].*", "", cell[:200])):
        words = [word for word in words_of(text) if word not in _UNIT_WORDS]
        if meaning := _MEANINGS.get("".join(words)):
            return Heading(*meaning)
        joined = "".join(words)
        splits = [(words[0], words[1:]), (words[-1], words[:-1])] if words else []
        splits += [(side, [joined.removeprefix(side)]) for side in ("call", "put") if joined.startswith(side)]
        splits += [(joined[0], [joined[1:]])] if joined[1:] in ("bid", "ask", "iv", "last", "mid") else []
        for side, rest in splits:
            if side in _SIDES and not any(rest):
                return Heading("price", 99, _SIDES[side])
            if side in _SIDES and (meaning := _MEANINGS.get("".join(rest))):
                return Heading(*meaning, _SIDES[side])
    return Heading("expiry", 99) if re.fullmatch(r"expir[a-z]{0,9}", "".join(words_of(cell))) else None


def says_percent(heading: str) -> bool:
    return "%" in heading or not {"pct", "percent"}.isdisjoint(words_of(heading))
