"""Loads a stored form into the readers of its fields and of its document."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

from hwr_runtime._internal.schema import SchemaError, require
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.ctc.recogniser import CtcRecogniser, Description
from hwr_runtime.documents.address import AddressReader
from hwr_runtime.documents.cheque import ChequeReader
from hwr_runtime.documents.reader import DocumentReader, Finder
from hwr_runtime.documents.spec import Cheque
from hwr_runtime.fields.ensemble import Ensemble
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.kinds import Decoder, Field
from hwr_runtime.fields.members import CtcMember, LexiconMember, RankingMember
from hwr_runtime.fields.reader import FieldReader, reader_for
from hwr_runtime.fields.spec import LEXICON, SHIPPED, FieldFusion, FieldMember
from hwr_runtime.forms.form import Form
from hwr_runtime.layout.blank import Blank
from hwr_runtime.layout.detection import Detector
from hwr_runtime.words.scoring import Scorer

_Networks = dict[tuple[str, Description | None], LineGraph | CtcRecogniser]


def readers_of(
    form: Form,
    classes: Sequence[ClassEntry],
    scorer: Scorer | None,
    read: Callable[[str], bytes],
    blaming: Callable[[str | None], AbstractContextManager] = nullcontext,
) -> tuple[dict[str, FieldReader[Any]], DocumentReader[Any] | None]:
    """Raises GraphError or SchemaError.

    `read` gives each of the form's files by its SHA-256, and each is loaded within `blaming` of it.
    """
    networks: _Networks = {}
    decoders: dict[tuple[type, str | None], Decoder] = {}
    for key, described in form.networks():
        with blaming(key):
            data = read(key)
            networks[key, described] = (
                CtcRecogniser(data, described) if described else LineGraph(data)
            )
    for key in form.notices():
        read(key)  # unused here, but it must not be lost or changed
    for shared, field in {(type(x), x.decoder_key): x for x in form.fields.values()}.items():
        with blaming(field.decoder_key):
            decoders[shared] = field.decoder(read, classes)
    with blaming(form.blank):
        blank = Blank(read(form.blank)) if form.blank else None
    with blaming(form.detector):
        detector = Detector(read(form.detector)) if form.detector else None
    with blaming(None):
        ensembles = {
            name: _ensemble(field, decoders[type(field), field.decoder_key], networks, scorer)
            for name, field in form.fields.items()
        }
    fields = {name: reader_for(ensemble, form.cleaning) for name, ensemble in ensembles.items()}
    if form.document is None:
        return fields, None
    kind = ChequeReader if isinstance(form.document, Cheque) else AddressReader
    finder = Finder(detector, form.vocabulary) if form.vocabulary else None
    return fields, kind(form.document, fields, blank, form.cleaning, finder)


def _ensemble(
    field: Field, decoder: Decoder, networks: _Networks, scorer: Scorer | None
) -> Ensemble:
    first = CtcMember(field, decoder, own := networks[field.network, None])
    if not field.members:
        return Ensemble(first)
    head, *rest = field.members
    is_plain = replace(head, density=1.0) == FieldMember(name=SHIPPED)
    require(is_plain, "the first member", head.name, f"{SHIPPED}, as it is")
    views = {
        x.name: replace(first, view=x.view) for x in rest if not x.network and x.name != LEXICON
    }
    others: list[RankingMember] = []
    for member in rest:
        if member.network:
            network = networks[member.network, member.description]
            lacks_scripts = any(map(str.isalnum, own.known - network.known))
            script_readers = [first, *views.values()] if lacks_scripts else []
            others.append(CtcMember(field, decoder, network, member.view, script_readers))
        elif member.name != LEXICON:
            others.append(views[member.name])
        elif scorer and isinstance(decoder, Names):
            others.append(LexiconMember(scorer, decoder, first))
        else:
            raise SchemaError(f"the member {LEXICON} is for a field of the kind name")
    return Ensemble(first, others, Fuser.of(field.fusion or FieldFusion(), field.members))
