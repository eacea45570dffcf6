"""The sign or code of a currency, before or after an amount."""

import re

_CODES = (
    "AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK DZD EGP EUR GBP GHS HKD HUF IDR ILS INR IQD IRR ISK JOD JPY "
    "KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NPR NZD OMR PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB TRY TWD "
    "TZS UAH USD UYU VND ZAR"
)
_WORDS = "usd eur gbp euro euros Euro EURO kr Kr zł Kč Ft lei Rs Rp RM руб грн ریال تومان"
_SIGNS = "$£¤¥֏؋৳฿៛\u20a0-\u20c0"
CURRENCY = re.compile(
    rf"(?:US|NZ|AU|CA|HK|NT|MX|[ACRS])?[{_SIGNS}]|[元円원]"
    rf"|(?<![^\W\d_])(?:{'|'.join((_CODES + ' ' + _WORDS).split())})(?![^\W\d_])\.?"
)
_BEFORE = re.compile(rf"([+-]?) ?({CURRENCY.pattern}|R(?= ?\d)) ?(.*)")
_AFTER = re.compile(rf"(.*?) ?({CURRENCY.pattern})")


def parted(text: str) -> tuple[str, str, str]:
    """The currency before, the amount, and the currency after. Accounts write a negative amount in brackets."""
    if text.startswith("(") and text.endswith(")") and len(text) < 80:
        before, amount, after = parted(text[1:-1].strip())
        return (before, "-" + amount, after) if before or after else ("", text, "")
    if found := _BEFORE.fullmatch(text):
        return found[2], found[1] + re.sub(r"^\((.*)\)$", r"-\1", found[3]), ""
    if found := _AFTER.fullmatch(text):
        return "", found[1], found[2]
    return "", text, ""
