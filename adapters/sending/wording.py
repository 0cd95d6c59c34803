"""What the mail around a document says, in each language."""

from typing import NamedTuple


class Wording(NamedTuple):
    invoice_subject: str
    credit_note_subject: str
    greeting: str
    invoice: str
    credit_note: str
    closing: str


WORDINGS = {
    "en": Wording(
        "Invoice {number}",
        "Credit note {number}",
        "Hello,",
        "Invoice {number} for your account {account} is attached.",
        "Credit note {number} for your account {account} is attached. "
        "It corrects invoice {invoice}.",
        "Kind regards",
    ),
    "de": Wording(
        "Rechnung {number}",
        "Rechnungskorrektur {number}",
        "Guten Tag,",
        "im Anhang finden Sie die Rechnung {number} für Ihr Kundenkonto {account}.",
        "im Anhang finden Sie die Rechnungskorrektur {number} für Ihr Kundenkonto {account}. "
        "Sie berichtigt die Rechnung {invoice}.",
        "Mit freundlichen Grüßen",
    ),
    "fr": Wording(
        "Facture {number}",
        "Avoir {number}",
        "Bonjour,",
        "Vous trouverez en pièce jointe la facture {number} de votre compte {account}.",
        "Vous trouverez en pièce jointe l'avoir {number} de votre compte {account}. "
        "Il rectifie la facture {invoice}.",
        "Cordialement",
    ),
    "es": Wording(
        "Factura {number}",
        "Factura rectificativa {number}",
        "Buenos días:",
        "Le adjuntamos la factura {number} de su cuenta {account}.",
        "Le adjuntamos la factura rectificativa {number} de su cuenta {account}. "
        "Corrige la factura {invoice}.",
        "Atentamente",
    ),
    "nl": Wording(
        "Factuur {number}",
        "Creditnota {number}",
        "Geachte klant,",
        "In de bijlage vindt u factuur {number} voor uw klantnummer {account}.",
        "In de bijlage vindt u creditnota {number} voor uw klantnummer {account}. "
        "Deze corrigeert factuur {invoice}.",
        "Met vriendelijke groet",
    ),
}
