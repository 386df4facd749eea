"""The words with which laboratories say that a specimen is not an ordinary test that failed.

Each pattern is matched against text in lower case and without accents (``remarks.fold_text``).
English comes first, then the other European languages, Russian, Chinese, Japanese and Korean.
"""

DID_NOT_FAIL = "Did not fail"
OTHER_FAILURE = "Failed in another mode"
INVALID = "Marked as invalid"
TEMPERATURE = "Not at room temperature"
OPENING = "Web opening"
CORRUGATED = "Web is not flat and of constant depth"
STRENGTHENED = "Strengthened or composite"
CORRODED = "Corroded"
AXIAL = "Under axial force"
NOT_STATIC = "Not a static test"
NOT_I_SECTION = "Not an I-section"
NOT_STEEL = "Not steel"
UNDESCRIBED_STIFFENER = "Longitudinal stiffener of unknown position"
UNDESCRIBED_ECCENTRICITY = "Eccentric load of unknown offset"

_SPECIMEN = r"(?:the )?(?:web|specimen|girder|beam|test|panel)"
_NO_OTHER_MODE = (
    rf"(?! suddenly| prematurely| (?:by|in|through|of) (?!{_SPECIMEN}|any|the (?:time|end)))"
)
_PEAK = r"(?:peak|ultimate|failure|maximum|max|capacity|collapse|resistance)"
_RIG = r"(?:jack|actuator|machine|rig|frame|press|load ?cell|ram|cylinder|equipment|hydraulic)s?"
_STOPPED = r"(?:stopped|terminated|interrupted|halted|discontinued|unloaded|ended|abandoned)"

NO_FAILURE = (
    rf"(?:\bnot|never|n't|didnt|cannot)[ -](?:(?:yet|be|been|have|fully|actually) )*"
    rf"(?:fail(?:s|ed|ing|ure)?|collapsed?|broken?|break)\b{_NO_OTHER_MODE}"
    r"|\bnot (?:been )?(?:loaded|tested|taken|brought|carried) (?:up )?(?:to|until) "
    rf"(?:the )?(?:{_PEAK}|destruction)"
    r"|\b(?:no|non|without|w/o)[ _-]?(?:(?:visible|apparent|actual|web|any|signs? of) )*"
    rf"(?:fail(?:ure|ing|ed)?|collapse)\b(?! mode){_NO_OTHER_MODE}"
    rf"|\b{_PEAK}(?: load)? (?:(?:was|is|has|could) )?(?:not|never) (?:been |be |yet )?"
    r"(?:reached|attained|achieved|observed|obtained)"
    rf"|(?:\bnot|never|n't) (?:reach|attain|achieve)\w* (?:the |its |a )?{_PEAK}"
    r"|\bfailure(?::? none| did not occur)|\bnot (?:an |the )?(?:ultimate|peak|failure) ?(?:load|$)"
    r"|\bunfailed|\bunbroken|\brun[ -]?out\b|\bsurvived|\blower[ -]bound(?! (?:theor|solution))"
    r"|censored|^n[./]? ?f\.?$|\bdnf\b|^(?:still |remained )?(?:intact|undamaged|elastic)$"
    rf"|{_SPECIMEN} (?:\w+ )?intact$|^no peak|\bproof[ -](?:load|test)\w*$"
    r"|\bkein\w* (?:steg)?(?:versagen|bruch)|\bohne (?:versagen|bruch)|nicht (?:versagt|gebrochen)"
    r"|versagte nicht|nicht (?:bis )?zum (?:versagen|bruch)|durchlaufer"
    r"|(?:(?:trag|bruch|hochst|maximal)last|versagen|bruch) (?:wurde )?nicht erreicht"
    r"|\b(?:pas de|sans|aucune|non)[ -](?:rupture|ruine|defaillance)|\b(?:non|pas) (?:rompu|cede)"
    r"|(?:ruine|rupture|ultime) (?:non|pas) atteinte"
    r"|\b(?:sin|no hubo|no hay|ningun\w?) (?:fall[oa]|rotura|colapso)"
    r"|\bno (?:ha )?(?:fall[oa]|rompio|colapso)|\bno (?:se )?(?:alcanzo|llego a)"
    r"|\b(?:sem|nao houve) (?:ruptura|rotura|falha|colapso)|\bnao (?:rompeu|falhou|colapsou)"
    r"|\b(?:nessuna?|senza) (?:rottura|collasso|cedimento)"
    r"|\bnon (?:ha |si e )?(?:rott[oa]|collassat|ceduto)|(?:rottura|collasso) non raggiunt"
    r"|\bnon (?:arrivat|portat)[oa] a (?:rottura|collasso)"
    r"|niet bezweken|\bgeen (?:breuk|bezwijken|falen)"
    r"|\b(?:inget|ej|utan|ikke|intet|ingen|uten|uden) (?:brott|brudd?)\b|\bei murt"
    r"|\b(?:brak|bez) zniszcz|\bnie ?(?:uleg\w+ )?zniszcz|\bbez (?:poruseni|loma)|neporusen"
    r"|nedoslo k poruse|nije doslo do loma|gocme (?:yok|olmad)|gocmedi|kırılmad"
    r"|не (?:\w+ до )?разруш|без разруш|разрушени\w не|нет разруш"
    r"|未(?:发生)?(?:破坏|失效)|[没沒无]有?破坏|破壊(?:せず|なし|しな)|未破壊|미파괴|파괴되지"
)
"""The specimen did not fail, unless the clause is about one of the ``OTHER_PARTS``."""

LOWER_BOUND = r">=?|[≥⩾≧+↑]"
"""The signs with which a load is written as a lower bound."""

STOPPED_EARLY = (
    rf"\b{_STOPPED} (?:\w+ ){{0,4}}?(?:early|prematurely|before|prior to)|\baborted"
    rf"|\b{_RIG}(?:'s)? (?:\w+ )?(?:capacity|limit|maxed|stroke)(?![ :=]*(?:is |was |of )?\d)"
    rf"|\b(?:capacity|limit|stroke) of (?:the )?(?:\w+ )?{_RIG}(?![ :=]*(?:is |was )?\d)"
    rf"|\bexceeded (?:the )?(?:\w+ )?{_RIG}|\bstill (?:rising|increasing)"
    rf"|\b{_RIG} (?:exhausted|ran out|at (?:its )?(?:max|limit|capacity))"
    r"|vorzeitig beendet|abgebrochen|abbruch"
    r"|(?:pressen|maschinen|zylinder)[ -]?(?:kapazitat|grenze)"
    r"|(?:capacite|limite) (?:du verin|de la presse)|capacidad\w* (?:del|do) (?:gato|a\w?tuador)"
    r"|(?:arrete|interrompu)e? avant|(?:detenido|interrumpido|interrompido) antes"
    r"|interrott[oa] prima|afgebroken|avbrut|przerwan"
)
"""The loading ended for a reason other than failure, unless it was ``AFTER_PEAK``."""

AFTER_PEAK = (
    rf"\b(?:after|post|past|beyond)[ -](?:(?!{_RIG})\w+ ){{0,2}}(?:{_PEAK}|buckl|crippl|fold)"
    r"|descending|softening|load (?:drop|fell)|\bnach (?:\w+ ){0,2}(?:versagen|\w+last|maximum)"
    r"|\bapres\b|\bdespues\b|\bapos\b|\bdopo\b"
)

WEB_FAILURE = (
    r"crippl|fold|crush|yield|wrinkl|plastic|hinge|mechanism|squash|bulg|patch"
    r"|(?<!torsional )(?<!lateral )(?<!shear )buckl|\bweb\b|\bwl?[bcy]\b|bearing|local"
    r"|beul|kruppel|fliess|quetsch|steg|voilement|ecrasement|enfoncement|plastifi|abolladura"
    r"|pandeo|aplastamiento|imbozz|schiacc|\balma\b|flambagem|plooi|屈曲|座屈|屈服|устойчивост"
)
"""The usual descriptions of a web's failure under a concentrated load."""

OTHER_MODES = (
    r"\bltb\b|lateral[ -]*torsion|lateral buckling|flexural[ -]torsion|biegedrillknick"
    r"|deversement|pandeo lateral|premature\w* (?:\w+ )?fail|failed prematurely"
    r"|\b(?:weld|bolt|rig|frame|brace|bracing|fixture)s? (?:fail|fractur|ruptur|broke|collaps)"
    r"|\b(?:failure|fracture|rupture|failed) (?:of|in|at) (?:the |a )?(?:\w+ )?(?:weld|bolt|rig)"
    r"|naht(?:versagen|bruch)|rupture de (?:la )?soudure"
)

INVALIDITY = (
    r"\binvalid|\bnot (?:a )?(?:valid|reliable|usable|representative)|\bvoid(?:ed)?$|\bexclude"
    r"|\bdiscard|\breject|\boutlier|\bdisregard|\bomit|\bignored?\b|\bunreliable|\bunusable"
    r"|\b(?:do not|don't|not to be) (?:use|includ|count)|^not (?:used|included|counted)$"
    r"|\bbad (?:test|result|data)|disqualif|\bfaulty|\bspoil[et]|ungultig|ausreisser"
    r"|verworfen|nicht (?:gultig|verwend|gewertet|wertbar)"
    r"|\b(?:non|no|nao) valid|\bexclu(?:e|s|id[oa])?\b|\brejete|descartad|scartat|\banulad|ongeldig"
    r"|ogiltig|niewazn|neplatn|недейств|забракован|исключен|无效|無効|剔除"
)

UNCERTAIN = (
    rf"\b(?:test|loading) (?:\w+ )?{_STOPPED}|^{_STOPPED}\b|\bsuspect|\bquestionable|\bdoubtful"
    r"|\bmalfunction|\bpre-?damaged|\b(?:load|peak|value) (?:\w+ )?(?:estimated|extrapolated)"
    r"|^(?:estimated|extrapolated)$|\bshear (?:failure|buckling)|\bfailed in shear|^shear$"
    rf"|^(?:calculated|non-?destructive)$|\berror\b|^max\w* {_RIG} (?:load|force)$"
    r"|essai (?:arrete|interrompu)|ensayo (?:detenido|interrumpido)|prova interrotta"
)
"""A remark that may or may not disqualify the test."""

NO_DAMAGE = r"(?:no|did not) (?:visible )?(?:buckl|damage|crippl|yield)\w*(?: observed)?\.?"
"""As a whole remark, this suggests that the specimen did not fail."""

HARMLESS = (
    r"\bmean|average|measur|repeat|re-?test|correct|graph|curve|digitis|digitiz|peak|round|nominal"
    r"|load cell|second|room|ambient|tested|record|report|includ|failed|mittel|moyenne|\bmedia"
)
"""Words that show a remark to be about something other than a missing failure."""

INCIDENTAL = (
    r"ga(?:u)?ge|lvdt|transducer|sensor|logger|camera|\bdic\b|reading|strain|deflection|coupon"
    r"|bolt|crack|weight|photo|video|extensometer|\bdms\b|aufnehmer|\briss|jauge|capteur|galga"
)
"""Instruments and details. A clause about one of them says nothing about the specimen's type."""

OTHER_PARTS = (
    rf"{INCIDENTAL}|weld|flange|stiffener|plate\b|support|roller|brac(?:e|ing)|connection|splice"
    r"|naht|flansch|gurt|steife|schraube|soudure|semelle|raidisseur|soldadura|\bsolda\b|saldatur"
    r"|\balas?\b|\blas\b|svets|spoin|\bшв|сварн|焊|溶接"
)
WHOLE_SPECIMEN = r"\b(?:web|specimen|girder|beam|test|result)s?\b(?![ -]+(?:to|flange|weld))"

OPENINGS = (
    r"\bopenings?\b(?! of (?:\w+ )?weld)|\bhole[sd]?\b|\bperforat|\bcut[ -]?outs?\b|\bcastellat"
    r"|\bcellular|\bcope[ds]?\b(?! with)|web penetration|slotted web|^[dhal] open\b"
    r"|\bnotch(?:ed|es)?\b|o(?:e)?ffnung|\b(?:steg)?loch(?:er|ung|durchm\w*)?\b|\bgelocht|aussparung|ausschnitt|ouverture"
    r"|\btrous?\b|alveol|abertura|agujero|\bhuecos?\b|orificio|\bfuros?\b|apertur[ae]|\bfor[oi]\b"
    r"|sparing|oppning|\botwor|\botvor|отверсти|开[孔洞口]|開[口孔]|孔径|개구"
)
HEAT = (
    r"\b(?:post-?)?fire\b(?![ -](?:resist|protect|lab))|furnace|\boven\b|(?<!pre-)\bheated"
    r"|\b(?:elevated|high|low|sub-?zero)[ -]temp|^(?:hot|elevated)$|\bhot test|cryogenic"
    r"|\biso ?834|brand(?:versuch|fall|bean)|(?:erhoht|hoh)\w* temperatur|\bincendi[eo]|\bfeu\b"
    r"|\bfuego|\bfogo\b|(?:haute|alta) temperatur|temperatur[ae] elev|\bpozar|пожар|高温|火[灾災]"
)

FEATURES = {
    OPENING: OPENINGS,
    TEMPERATURE: HEAT,
    CORRUGATED: r"\bcorrugat|(?:sinusoidal|trapezoidal|tapered|curved) (?:web|girder|beam)"
    r"|^sinusoidal$|wellsteg|trapezsteg|\bondul|гофр|波[纹形]",
    STRENGTHENED: r"\bdoubler|\b[cg]?frp\b|\bstrengthened|\bretrofit|\bencased|concrete[ -]"
    r"(?:slab|filled|deck)|composite (?:slab|beam|girder|deck)"
    r"|\bstiffen(?:ers?|ed) (?:directly )?(?:under|below|beneath|at) (?:the )?(?:load|patch)",
    CORRODED: r"\bcorroded|\bcorrosion(?![ -](?:protect|resist))|korrodiert|锈蚀|腐食",
    AXIAL: r"\baxial(?:ly)? (?:force|load|stress|compress|tension)|normalkraft|effort normal",
}
"""By exclusion reason, what no formula covers. These words count in headers and in cells."""

CELL_FEATURES = {
    NOT_STATIC: r"\bfatigue|^(?:cyclic|dynamic|impact)$|\bblast\b|drop[ -](?:hammer|weight)"
    r"|\b(?:cyclic|dynamic|impact) (?:test|load)|ermudung",
    NOT_STEEL: r"alumin|\ben[ -]?aw\b|\b(?:60[68]\d|7075|5083)-[th]\d|\btitanium|cast iron|铝",
    NOT_I_SECTION: r"\b(?:channel|box|hollow|tubular|hat|tee|[cuzt])[ -](?:section|girder|beam"
    r"|profil|shape)|\b(?:lipped|plain|parallel flange) channel"
    r"|^(?:two |double |back.to.back )?channels?(?: back.to.back)?$|\bpurlin"
    r"|\bcold[ -]formed"
    r"|\b(?:up[nea]|uap|unp|pfc|[rs]hs)(?![a-z])|\bchs(?![a-z])|\bhss ?\d+(?:\.\d+)? ?[x×]"
    r"|kastentrager|hohlprofil|\bperfil(?: en)? [cuz]\b|швеллер|槽钢|溝形",
    UNDESCRIBED_STIFFENER: r"\b(?:longitudinal|horizontal)(?:ly)?[ -]stiff|\blong\.? stiff"
    r"|langssteif|(?:raidisseur|rigidizador) longitudinal",
    UNDESCRIBED_ECCENTRICITY: r"\beccentric(?:ally)?\b|\boff[ -]cent|exzentrisch|\bexcentr(?:e|ic)",
}
"""Further reasons, whose words have other meanings in a header."""

OTHER_SHAPES = (
    r"\b(?:channel|box|tube|tubular|pipe|angle|tee|zed|hat|purlin|sigma)s?\b|^[cuztl]$"
    r"|^(?:2 ?x? ?)?(?:mc|wt|st|mt|ch|ismc|[cuztl])[ -]?\d+(?:[.,]\d+)? ?[x×*] ?\d"
    r"|^(?:2 ?x? ?)?(?:ismc|ue|ch|[cuz\[])[ -]?(?:[5-9]\d|[1-4]\d[05]|\d{5})\b"
)
"""In a column of sections or shapes. "C1" and "T2" are a laboratory's own labels."""

GIRDER_TYPES = {
    ("material", "stainless"): r"stainless|duplex|austenitic|ferritic|\b1\.4\d{3}\b|edelstahl"
    r"|\b3[01][46]l\b|\binox",
    ("restraint", "free"): r"\bunrestrained|\bnot restrained|\bunbraced(?! length)",
}
"""By field and value, remarks that describe a girder which some formulas cover."""

NEGATION = (
    r"\b(?:no(?!\.| ?\d| of\b)|not|non|none|never|without|w/o|nor|free of|against|prevent\w*"
    r"|avoid\w*|kein\w*|ohne|nicht|sans|pas|aucune?|sin|ningun\w?|sem|nao|senza|nessun\w?|zonder"
    r"|geen|utan|uten|uden|ingen|bez|brak|без|нет)\b|[无無未没]"
)
TRAILING_NEGATION = (
    r"\w*[\s:=-]*(?:(?:was|is|were) )?(?:none|no\b|free\b|absent|nil|0(?![.,]?\d)|not\b|prevented"
    r"|restrained|avoided|keine?|nein|non\b|なし)"
)
COMPARISON = (
    r"\b(?:reference|control|companion|benchmark|baseline|twin|counterpart|compar\w*|validat\w*"
    r"|calibrat\w*|agree\w*|match\w*|predict\w*|than|unlike|see|cf|also|later|referenz\w*"
    r"|vergleich\w*|temoin)\b"
)
"""A clause that mentions another specimen or a model, and does not describe this one."""

SIMULATION = (
    r"f\.?e\.?[am]?\.?|finite[ -]elements?|num(?:eri\w*)?|sim(?:ul\w*)?|simuliert|[gm]{1,2}nia"
    r"|abaqus|ansys|adina|(?:ls-?)?dyna|nastran|calculix|lusas|comsol|sofistik|rfem|opensees"
    r"|strand7|sap2000|diana|marc(?= \d)|mef|mes|mke|elements finis|elementos finitos|virtual"
    r"|parametric|computed|мкэ|有限元|数值模拟|解析"
)
TEST = (
    r"tests?|tested|exp(?:t|erim\w*)?|physical|lab(?:oratory)?|measured|versuch\w*|essais?"
    r"|ensa[yi]os?|prova|sperimentale|proef|эксперимент|试验|実験"
)
EVIDENCE_FILLERS = (
    r"model\w*|analys[ie]s|results?|runs?|study|data|values?|loads?|only|shell|solid|non-?linear"
    r"|standard|explicit|riks|cae|apdl|workbench|method|in|by|from|with|using|an?|the|[vr]?\d+"
    r"|obtained|is|was|this|s[48]r?|full|scale|not tested|no test|not a test"
    r"|rechnung|berechnung|modell?o?"
)

YES = (
    "yes y true 1 1.0 x ✓ ✔ ☑ ja j oui si sim tak ano da да evet igen wahr vrai verdadero vero "
    "是 はい"
)
NO = "no n false 0 0.0 ✗ ✘ nein non nao nie nee nej ne нет hayır nem falsch faux falso 否 いいえ"
ABSENT = (
    r"[-+]?0+(?:[.,]0*)? ?\w{0,3}|solid(?: web)?|plain|flat|nil|absent|unstiffened|ambient|voll\w*"
    r"|pleine?|(?:con)?centr(?:ed|ic|al)|centered|un(?:perforated|corroded|heated)|rt|reference"
)
"""Values that, like ``NO``, say that a specimen lacks the feature in a column's header."""

_FLAG_PREFIX = r"(?:(?:is|to|be|test|result|data|specimen|load|web|has|was|did) )*"
_FLAG_SUFFIX = (
    r"(?: (?:test|result|flag|data|specimen|point|y n|yes no|in|from|for|the|analysis|fit\w*"
    r"|calibration|database|evaluation|statistics|reached|observed|occurred|erreicht))*"
)
FLAG_HEADERS = {
    (
        INVALID,
        False,
    ): r"valid\w*|includ\w*|used?|usable|accept\w*|ok|keep|reliable|tested|qc|qa|quality"
    r"|gultig\w*|verwend\w*|geldig|giltig|wazn\w*|platn\w*|有效|有効",
    (INVALID, True): r"exclu\w*|invalid\w*|outlier|discard\w*|reject\w*|omit\w*|ignored?|void"
    r"|disregard\w*|not valid|do not use|ungultig|ausreisser|ausgeschlossen|descartad\w*",
    (
        DID_NOT_FAIL,
        False,
    ): r"fail(?:ed|ure)?|collapsed?|reached (?:failure|peak|ultimate)|(?:peak|ultimate)"
    r"(?: load)? reached|failure load reached|(?:tested|loaded) to failure|versag(?:t|en)|bruch"
    r"|rupture|ruine|rompu|fall[oa]|rotura|ruptura|rottura|bezweken",
    (DID_NOT_FAIL, True): r"no failure|not fail(?:ed)?|unfailed|run ?out|(?:right )?censored"
    r"|lower bound|survived|aborted|stopped early|dnf|abgebrochen|durchlaufer",
}
"""By reason and the Boolean value that excludes a row, the headers of yes-or-no columns."""
FLAG_HEADERS = {
    flag: rf"{_FLAG_PREFIX}(?:{pattern}){_FLAG_SUFFIX}" for flag, pattern in FLAG_HEADERS.items()
}
REJECTION = r"fail|bad|ng|nok|not ok"
"""Under a header such as "QC". Elsewhere, a test that fails is an ordinary one."""
APPROVAL = r"ok|okay|valid\w?|good|pass(?:ed)?|accepted|included?|used?|keep|gultig|failed|reached"

TEMPERATURE_HEADER = r"temp(?:\b|erat)|\bteplot|sıcaklık|температур|温度|온도"
PROCESS_TEMPERATURE = r"pre ?heat|interpass|weld|roll|temper(?:ing|ed)|galvan|anneal|charpy|cvn"
"""A temperature of manufacture or of a material test, and not of the girder under load."""
