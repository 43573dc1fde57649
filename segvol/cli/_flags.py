"""The library's messages, with options spelled as the command's flags."""

import re

# How the library's messages spell an option, and how the command does.
_FLAGS = {
    r"dayfirst=True or dayfirst=False|dayfirst=": "--dayfirst or --monthfirst",
    r"percent=True": "--percent",
    r"percent=False": "--fractions",
    r"percent=": "--percent",
    r"read_returns": "--returns log or --returns simple",
    r"Read them with read_prices": "Leave out --returns",
    r"\bportfolio (?=has|names)": "--weights ",
    r"raise max_gap": "raise --max-gap",
    r"The book names": "--weights names",
    r"columns_are_assets=True": "--columns-are-assets",
    r"add_repeated=True": "--add-repeated",
    r"leave_out=\[(\d+)\]": r"--leave-out \1",
    r"reselect=True": "--reselect",
    r"\bnames=": "--name OLD=NEW",
    r"\binstruments=\{'?(.+?)'?: '?(\w+)'?\}": r"--instrument '\1=\2'",
    r"\binstruments=": "--instrument",
    r"\bquoted_in=\{'?(.+?)'?: '(\w+)'\}": r"--quoted-in '\1=\2'",
    r"\bquoted_in=": "--quoted-in",
    r"rates\.rename\(columns=\.\.\.\)": "--name OLD=EURUSD",
    r"rates\.tz_convert\(\.\.\.\)": "--timezone",
    r"\bper=": "--rates-per ",
    r"give read_book the prices": "give the prices",
    r"Read them with read_books, or give": "Leave all but one out, or give",
    r"book\.moves\(prices, remove_spikes=True\)": "--remove-spikes",
    r"ProxyImputer\(proxies=\{asset: proxy\}\)": "--proxy ASSET=PROXY",
    r"among the book's sensitivities": "in --sensitivities",
    r"\bX\b(?= (?:has|is|looks|runs|lacks) )": "the history",
}
# The price files take these too, so those of the positions file have a prefix.
SHARED_OPTIONS = "field asset_column date_column date_format decimal separator encoding sheet"
_OPTIONS = (
    f"{SHARED_OPTIONS} timezone train_end window min_stress_days period horizon confidence as_of "
    "incumbent nav actual currency rates side_column short desk_column ignore leave_out "
    "header_line"
)


def _as_flags(message: str, options: str, prefix: str) -> str:
    for option in options.split():
        flag = prefix + option.replace("_", "-")
        message = re.sub(rf"\b{option}=(?=['\w])", f"{flag} ", message)
        message = re.sub(rf"\b{option}=", flag, message)
    return message


def in_flags(message: str) -> str:
    """A message of the library on one line, with options spelled as flags."""
    for pattern, flag in _FLAGS.items():
        message = re.sub(pattern, flag, message)
    return " ".join(_as_flags(message, _OPTIONS, "--").split())


def of_positions(message: str) -> str:
    """With the options that the price files take too spelled as those of the positions file."""
    order = "--positions-dayfirst or --positions-monthfirst"
    message = re.sub(r"dayfirst=True or dayfirst=False|dayfirst=", order, message)
    return _as_flags(message, SHARED_OPTIONS, "--positions-")
