"""Suggests the E10 state that a site's own word probably means, in many languages.

A wrong suggestion is worse than none, so a value with words that could mean the opposite gets no suggestion.
For example, `Fault` is unscheduled downtime and `Fault cleared` is productive, but `Running with alarm`,
`Not running` and `Pump down` are left for the user to choose.
"""

from collections.abc import Mapping

from e10agent.e10.states import ENG, NST, PRD, SBY, SDT, UDT, State
from e10agent.mapping.drafts.draft import Commented
from e10agent.mapping.keywords import Words, spaced
from e10agent.mapping.mapper import state_in_words
from e10agent.text import counted

CHOOSE = "choose: PRD, SBY, ENG, SDT, UDT, NST or ignore"

_LONGEST_LABEL = 5
_PLAN_STEMS = (
    "plann* plan schedul* sched program* planej* plane* planif* prevu* previst* pianific* geplan* planmä* "
    "planow* plánov* планов* 计划 計劃 計畫 計画 계획 予定"
)
_NOT = "no not non nao nicht niet nie ne sin sem sans senza не"
UNPLANNED = Words(
    " ".join(f"{no}_{stem}" for no in _NOT.split() for stem in _PLAN_STEMS.split())
    + " unplan* unsched* ungeplant* unplanmä* außerplan* ongepland* oplaner* imprev* внеплан* plansız* "
    "correcti* corretiv* correttiv* korrekti* curati* reactive emergenc* forced аварийн* unexpected "
    "非计划 计划外 非計劃 非計畫 計劃外 計畫外 計画外 予定外 突发 突發 突発 事后 事後 비계획 계획외 돌발 사후"
)
# This list has whole words, because `plan*` would match `plant`, and `program*` would match `program error`.
PLANNED = Words(
    "planned scheduled sched programad* programmat* programmé programmée planejad* planead* planifi* prévu "
    "prévue pianificat* geplant* planmä* gepland* planerad* planerat planow* plánovan* планов* planlı "
    "prevent* präventi* vorbeugend* predictive preditiv* predictiv* routine pm ппр "
    "计划 計劃 計畫 計画 予定 预防 預防 予防 定期 계획 예방 정기"
)
FAULT = Words(
    "breakdown* break_down broken fault* fail* error* err alarm* malfunction* trip tripped jam jammed crash* "
    "unhealthy abnormal outage* repair* panne* défaut* défaillance* erreur réparation *störung* gestört "
    "*ausfall* *fehler* defekt* reparatur* avería* falla* fallo* reparación falha* quebra* avaria* reparo "
    "guast* riparazione storing* awari* usterk* porucha* arıza* авари* отказ* полом* неисправ* ремонт* "
    "故障 异常 異常 报警 報警 警報 當機 宕机 维修 維修 修理 고장 이상 알람 수리"
)
_DOWN = Words("down downtime")
STOPPED = Words(
    "stop* halt* off offline unavailable paus* interrupt* abort* arrêt* parad* paro* detenid* ferm* "
    "*stillstand* останов* просто* postój duruş* 停机 停機 停止 停台 停線 停线 정지 비가동"
)
_MAINTENANCE = Words(
    "maint* setup set_up changeover* change_over tool_change tooling_change clean* calibrat* qual qualif* "
    "*wartung* rüst* *reinigung* mantenimiento limpieza cambio_de manutenç* limpeza troca_de manutenzione "
    "entretien nettoyage changement_de onderhoud наладк* переналадк* 保养 保養 保全 点検 段取 换型 换模 "
    "보전 점검"
)
# With another word, as in `conveyor blocked`, these may mean a fault.
_IDLE_IF_ALONE = Words("blocked hold on_hold")
_IDLE = Words(
    "idle* idling wait* standby stand_by ready starved leerlauf warte* bereit attente espera* "
    "aguardando ocios* attesa ожидан* 待机 待機 闲置 閒置 空闲 待料 대기"
)
_SUPPLIES = Words(
    "operator* operador* opérateur* staff personal personnel material* matière* materia product products "
    "wip lot lots parts order* work job* demand"
)
_SHORTAGE = Words("shortage lack absence absent falta manque *mangel 缺料 부족")
_RUNNING = Words(
    "run running production productive producing prod active exec executing busy processing working "
    "operating operational in_cycle healthy normal läuft produktion betrieb marche marcha producción "
    "produciendo operando produzindo produção rodando produzione marcia работа работает 运行 運行 運転 生产 "
    "生產 生産 加工 稼働 稼動 正常 가동 생산"
)
_BESIDE_RUNNING = Words(
    "in is en em im a auto* manual mode state status time machine tool equipment process job lot wafer* "
    "recipe program cycle regular full speed 中 正在 自动 自動 중 자동"
)
_ENGINEERING = Words("eng engineering experiment* 工程")
_UNWORKED = Words(
    "non_scheduled non_sched nonsched* not_scheduled holiday* weekend* unworked no_shift 休日 휴무"
)
_NEGATION = Words(
    f"{_NOT} without never none un out_of kein* ohne pas aucun* hors fuera fora nessun* geen brak нет без "
    "nicht 无 無 未 非 不 没 沒 なし ない 없 안됨 비가동 미가동 비정상"
)
_ENDED = Words(
    "clear* reset resolved recover* restored fixed repaired over free ok end ended done complet* finish* "
    "closed ack* gone behoben quittiert beendet *frei ende fin résolu* terminé* terminad* resuelt* resolvid* "
    "risolt* устранен* 解除 恢复 恢復 復旧 復帰 结束 結束 終了 完了 完成 해제 복구 완료 종료"
)
# These change the meaning of the next word: `pump down` is a process step, and `alarm test` is not a fault.
_MODIFIERS = Words(
    "pump cool ramp slow power* shut count scale wind spin turn warn* test* check* minor pending due soon "
    "request* before after pre post prevention false simulat* off inactiv* inaktiv disabled "
    "removed masked bypass* suppress* superad* aus 0 up_from back_up overdue missed skipped"
)
_BESIDE_A_PLAN = Words(
    "daily weekly monthly quarterly annual yearly time work service inspection* outage* repair* break "
    "overhaul shutdown event task activity loss de da di la instandhaltung bakım 维修 維修 修理 수리"
)


def suggest_state(value: str) -> State | None:
    """Return the likely state, or None if the user must choose. Only the site can confirm it."""
    if _UNWORKED.are_all_of(value):
        return NST
    if worded := state_in_words(value):
        return worded[0]
    if spaced(value) in ("ok", "up"):
        return PRD
    if _MODIFIERS.occur_in(value):
        return None
    unplanned, rest = UNPLANNED.occur_in(value), UNPLANNED.removed_from(value)
    fault = FAULT.occur_in(rest) or _DOWN.occur_in(rest)
    if _NEGATION.occur_in(rest) or _ENDED.occur_in(rest):
        return None if unplanned else _state_of_negation(rest)
    idle = _IDLE.occur_in(rest) or (_SHORTAGE.occur_in(rest) and _SUPPLIES.occur_in(rest))
    idle |= _IDLE_IF_ALONE.are_all_of(rest)
    running, maintenance, planned = (words.occur_in(rest) for words in (_RUNNING, _MAINTENANCE, PLANNED))
    if fault or unplanned:
        if running or (idle and not fault) or (planned and unplanned):
            return None
        if planned:
            return SDT if planned_or_not(value) is SDT else None
        # `Down for setup` is not a failure, but `breakdown maintenance` is.
        return UDT if unplanned or FAULT.occur_in(rest) or not (maintenance or idle) else None
    if maintenance or planned:
        return None if running or idle else SDT
    if STOPPED.occur_in(rest):
        return None
    if _ENGINEERING.occur_in(rest):
        return ENG
    if idle:
        return SBY
    # Any other word may reverse the meaning, as in `production loss`.
    return (
        PRD
        if running and not _BESIDE_RUNNING.removed_from(_RUNNING.removed_from(rest)).strip("0123456789 ")
        else None
    )


def planned_or_not(value: str) -> State | None:
    """Return SDT or UDT if the value clearly says planned or unplanned. `PM2 leak` and `missed PM` do not."""
    if UNPLANNED.occur_in(value) and len(spaced(value).split()) <= _LONGEST_LABEL:
        return UDT
    if not PLANNED.occur_in(value) or _NEGATION.occur_in(value):
        return None
    rest = PLANNED.removed_from(value)
    for words in (_MAINTENANCE, STOPPED, _DOWN, _BESIDE_A_PLAN):
        rest = words.removed_from(rest)
    # Chinese, Japanese and Korean text cannot be split into words. There it is enough that no fault is named.
    return SDT if not rest or (not rest.isascii() and " " not in rest and not FAULT.occur_in(rest)) else None


def _state_of_negation(text: str) -> State | None:
    """`No fault` and `fault cleared` are PRD, `no operator` is SBY, and `not running` is unclear."""
    negated, over = _NEGATION.occur_in(text), _ENDED.occur_in(text)
    subject = _IDLE.removed_from(_ENDED.removed_from(_NEGATION.removed_from(text)))
    if negated != over and FAULT.are_all_of(subject) and not subject.startswith("repa"):
        return PRD
    return SBY if negated and not over and _SUPPLIES.are_all_of(subject) else None


def drafted_states(
    counts: Mapping[str, int], noun: str = "row", *, suggest: bool = True
) -> dict[str, Commented]:
    """Return a draft's `states`, given how often each value was seen. With no suggestion, it is `unknown`."""
    drafted = {}
    for value, count in counts.items():
        state = suggest_state(value) if suggest else None
        seen = counted(count, noun)
        drafted[value] = Commented(str(state), seen) if state else Commented("unknown", f"{CHOOSE} ({seen})")
    return drafted
