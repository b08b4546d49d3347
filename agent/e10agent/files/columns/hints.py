"""Words in headers that hint at a column's role, in the main European and East Asian languages."""

import re
from collections.abc import Iterable

from e10agent.mapping.drafts.state_words import FAULT, PLANNED, STOPPED, UNPLANNED
from e10agent.mapping.keywords import Words, spaced
from e10agent.times import DAY, HOUR, MINUTE, SECOND

# The `length_likeness` of a header that names the length of a stop.
DOWNTIME = 4

START = Words(
    "start* begin* began from since onset occur* raised reported opened inici* desde comienzo abertura "
    "apertura début* *beginn* anfang von vanaf aufgetreten inizio dalle począt* rozpocz* od začát* "
    "aanvang начал* başla* mulai 开始 開始 发生 発生 發生 起始 报修 시작 발생"
)
END = Words(
    "end ended ending endtime enddate finish* until to restor* resolv* resolution recover* repaired fixed "
    "close* complet* clear* resum* restart* return* fin final* fim términ* hasta até cierre fechamento "
    "encerr* retorno voltou reinicio arranque reprise redémarr* *ende endzeit* enddatum bis behoben fine "
    "date_out koniec zakończ* konec eind* slut* оконч* конец заверш* bitiş selesai 结束 結束 終了 復旧 "
    "復帰 恢复 恢復 修复 完了 完成 종료 복구 완료"
)
UP = Words("up uptime back online")
TIME = Words(
    "time* *time stamp ts at when date* *datum* *zeit* fecha* hora horário data dia heure* jour tiempo tempo "
    "temps ora orario tijd* tid czas* godzina čas время дата tarih* saat* zaman* tanggal waktu day "
    "时间 時間 時刻 日時 日期 日付 発生日 시간 시각 일시 일자 날짜"
)
# Times of the paperwork or of the shift, and not of the stop.
CLERICAL = Words(
    "updat* modif* entered entry saisie edited export* insert* sync* load* due target expected estimat* next "
    "last previous install* purchase* shift turno schicht basic 更新 登録 录入 入力 등록 수정"
)
# When a record was made. This time can be the start of a stop, but not its end.
RECORDED = Words("creat* logged regist* criad* criação cread* créé erstellt erfasst 创建 作成 생성")
_DOWNTIME = Words("down downtime* dt lost loss delay* outage* incident* indisponi* inactiv* perdid* przest*")
REPAIR = Words("repair* repar* réparation ripar* ttr mttr fix resol* ремонт* 维修 維修 修理 수리")
_LENGTH = Words(
    "dur duration* duraci* duraç* durée durata duur *dauer* elapsed length trwania trvání varaktighet "
    "длительн* продолжит* süre* durasi 时长 時長 持续 持續 所要 소요 지속"
)
_NO_LENGTH = Words(
    "cost* custo* coût* *kosten* run running runtime operating operation* uptime available cycle* mtbf tbf "
    "between since before labo* man response reaction target estimat* expected per par por rate count number "
    "qty pct percent* ratio id code age shift week month production* produc* setup avg average "
    "to_fail* ttf mttf avant antes vor prima entre zwischen tra między между depuis seit fonctionnement "
    "funcionamiento funcionamento funzionamento operación operação horómetro horímetro betriebsstunden "
    "betriebszeit* betriebsdauer laufzeit* наработк* моточас* çalışma 间隔 間隔 간격 "
    "km mileage odometer 运行 運転 稼働 工时 工数 次数 回数 건수"
)
_UNITS = {
    size: Words(names)
    for size, names in {
        1000: "ms millis*",
        SECOND: "s sec secs second* seg segundos sek sekund* сек* saniye 秒 초",
        MINUTE: "m mn min mins minutes minutos minuten minuti minuty minuter minut мин минут* dk dakika "
        "menit 分 分钟 分鐘 分間 분",
        HOUR: "h hr hrs hs hours horas heures std stunden ore uren godz godziny hod timmar ч час часы часов "
        "小时 小時",
        DAY: "d days días jours tage giorni dni дней 天 日数",
    }.items()
}
# Alone these mean "time"; in brackets they mean hours.
_HOURS_IN_BRACKETS = re.compile(r"(?i)[(\[（]\s*(hour|hora|heure|saat|jam|時間|時|时|시간)\s*[)\]）]")
YEAR = Words("year yr yyyy año ano année an jahr anno jaar rok år год yıl 年 年份 년 년도 연도")
MONTH = Words("month mon mm mes mois monat mese maand miesiąc měsíc månad месяц ay 月 月份 월")
DAY_OF_MONTH = Words("day dd day_of_month día jour tag giorno dag dzień den день gün 日 일")

MACHINE = Words(
    "machine* mach mc equip* eqp* eq tool asset* device* máquina* maq *maschine* *anlage* gerät* macchina "
    "impianto installatie engin appareil ativo activo maszyn* urządzen* stroj* zařízení maskin* оборудован* "
    "станок агрегат makin* ekipman mesin 设备 設備 机台 機台 机器 機器 機械 装置 号機 설비 장비 기계 호기"
)
PLACE = Words(
    "line* linie ligne línea linha linia lijn линия hat station* estaci* estação posto poste workcent* "
    "work_cent* arbeitsplatz cell unit unidad* unité resource* system* sistema server* host* node turbine* "
    "wtg vehicle* veículo vehículo truck* locomot* robot press furnace pump inverter functional_location "
    "产线 產線 线体 工位 ライン 라인"
)
NO_NAME = Words(
    "type* typ tipo* model* class* categor* group* family status state estado état age operator* cost* count "
    "hours time temp* speed failure* fault* stop* down* reason part* manufacturer price change* wear "
    "类型 類型 型号 種別 区分 状态 유형 구분"
)
IDENTIFIER = Words("id no nr num number code código tag name nom nome nombre 编号 番号 名称 名 코드 번호 명")
# Columns of a few repeating names that are not tools.
NO_TOOL = Words(
    "shift* turno* schicht quart équipe team crew operat* operador* opérateur techni* tecnico user by name "
    "product* produ* sku lot batch order job recipe week* month* quarter priorit* sever* level code error "
    "alarm event ticket incident depart* 班 担当 작업자 분기"
)
SHIFT_OR_PRIORITY = Words("shift* turno* schicht quart priori* sever* urgen* 班 교대")
LINE = Words("line linie ligne línea linha linia lijn линия 产线 產線 ライン 라인")
SITE = Words("plant site factory fab facility planta fábrica usine werk standort 工厂 工場 공장")
REASON = Words(
    "reason* cause* causa* motiv* motif* raison *grund *ursache* oorzaak reden przyczyn* powód příčina orsak "
    "причин* neden* sebe* penyebab 原因 理由 要因 원인 사유"
)
REMARK = Words(
    "descri* *beschreibung* problem* issue* symptom* defect* note* comment* remark* observ* detail* message "
    "text bemerkung omschrijving opis описан* açıklama 现象 現象 内容 描述 내용 현상"
)
STATE = Words(
    "state status estado état statut stato zustand stan stav состояние статус durum 状态 狀態 状態 상태"
)
CATEGORY = Words(
    "type* typ tipo* categor* kategor* class* kind art nature тип вид 类型 類型 类别 区分 種別 분류 구분 유형"
)
PRODUCTION = Words(
    "product* produ* batch* lot order* job* recipe qty quantity units output good scrap sku 产量 生産 생산"
)
YES = Words("1 true yes y x ja oui sí sim да tak evet 是 はい 예")
NO = Words("0 false no n nein non não нет nie hayır 否 いいえ 아니오")
_TOTAL = Words(
    "total totals grand_total sub_total sum summe gesamt totale итого 总和 小计 小計 合计 合計 总计 總計 합계"
)


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and _TOTAL.are_all_of(cell)


def are_answers(values: Iterable[str]) -> bool:
    return all(YES.are_all_of(value) or NO.are_all_of(value) for value in values)


def speaks_of_stops(text: str) -> bool:
    return FAULT.occur_in(text) or STOPPED.occur_in(text) or _DOWNTIME.occur_in(text)


def is_hinted(header: str) -> bool:
    roles = (START, END, TIME, MACHINE, PLACE, REASON, STATE, _LENGTH)
    return any(words.occur_in(header) for words in roles)


def is_unit(word: str) -> bool:
    return any(names.are_all_of(word) for names in _UNITS.values())


def unit_in(header: str) -> int | None:
    """Of `Durée (min)`, `horas_parada` or `停止時間(分)`. A single letter counts only at the end."""
    if _HOURS_IN_BRACKETS.search(header):
        return HOUR
    # A unit may be run together with the word before it.
    header = re.sub(r"(?i)(duration|downtime|dauer)(?:in)?(?=[hms])", r"\1 ", header)
    words = [re.sub(r"^.*(?=分[钟鐘]|小[时時])|^.*[間间](?=分)", "", word) for word in spaced(header).split()]
    for word in reversed(words):
        for size, names in _UNITS.items():
            if names.are_all_of(word) and (len(word) > 1 or word == words[-1]):
                return size
    return None


def length_likeness(header: str) -> float:
    """Return how much the header looks like the length of a stop. 0 means not at all."""
    """0 unless the header could be that of a stop's length; `DOWNTIME` or more if it says so."""
    planned = PLANNED.occur_in(header) and not UNPLANNED.occur_in(header)
    has_unit, is_length = unit_in(header) is not None, _LENGTH.occur_in(header)
    is_edge = START.occur_in(header) or (END.occur_in(header) and not REPAIR.occur_in(header))
    if planned or is_edge or _NO_LENGTH.occur_in(header):
        return 0
    measures = has_unit or is_length or TIME.occur_in(header)
    if REPAIR.occur_in(header):
        return measures * 1.5 + has_unit
    if speaks_of_stops(header) and (measures or _DOWNTIME.are_all_of(header)):
        return DOWNTIME + has_unit
    if is_length:
        return 2.5 + has_unit
    # `Tiempo (min)` may be a length, but `Humidity min` is not.
    is_plain = len(TIME.removed_from(header).replace("total", "").split()) <= has_unit
    return measures * is_plain * (1 + has_unit)


def says_length(header: str) -> bool:
    return bool(_LENGTH.occur_in(header) or unit_in(header)) and length_likeness(header) > 0
