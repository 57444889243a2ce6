"""The layouts that programs export, each in a module of its own.

A recogniser of headers gets the first full row, the rows below it, and the `header` option. It
returns a `Layout`, or None if the file is not of its kind.
"""

from asymdif._reading.recognisers import canvas, forms, moodle, qualtrics, strings

HEADERS = (
    qualtrics.recognise,
    moodle.recognise,
    canvas.recognise,
    forms.recognise,
    strings.recognise_without_header,
)
