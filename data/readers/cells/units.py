"""Signs and words that may stand beside a number. None of them scales it, as "k" or "million" would."""

MONEY = (
    r"(?:US|CA?|AU?|NZ|HK|S|R|MX)?\$|[€£¥￥₹₽₩₺₪฿₫₴元円]|zł|Kč|kr\.?|Fr\.|Ft|Rs\.?|"
    r"USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|AED"
)
COUNT = r"units?|pcs?\.?|pieces?|each|ea|stk\.?|stück"
MEASURE = r"kg|lbs?|t|tons?|tonnes?|l|litres?|liters?|m[23²³]|cases?|boxes|cartons?|pallets?|bottles?"

PLAIN_UNIT = f"{MONEY}|{COUNT}"
UNIT = f"{PLAIN_UNIT}|{MEASURE}"
