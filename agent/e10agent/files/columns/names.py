"""The usual names of columns, in lower case and without spaces or punctuation."""


def _names(firsts: str, seconds: str = "_") -> list[str]:
    """Join each first word with each second word. `_` stands for no word."""
    return [(first + second).replace("_", "") for first in firsts.split() for second in seconds.split()]


_SUBJECTS = "down downtime failure fault malfunction breakdown outage alarm event state status"
_STATES = "state status statecode statuscode statename"
_STAMPS = "time datetime timestamp ts dt dtm dttm"

STARTS = [
    *_names("start begin started", f"{_STAMPS} dateandtime _ at date"),
    *_names(_SUBJECTS, "start starttime startdatetime begin"),
    *_names("timefrom fromtime fromdatetime timeon timein timedown timestarted failedat failuretime downat"),
    *_names("开始时间 開始時間 開始時刻 開始日時 発生日時 発生時刻 发生时间 發生時間 시작시간 발생시간"),
    *_names("beginn startzeit von van"),
]
# If the state column has one of these names, a row is a change of state, and does not say how long it lasts.
NEW_STATES = _names("new to", _STATES)
# If a table has several of a field's names, the name that comes first here is used.
USUAL_NAMES = {
    "tool": [
        *_names("tool equipment eqp eqpt equip eq machine asset entity resource", "_ id name no number code"),
        *_names("workcenter workcentre workstation"),
        *_names("设备 設備 机台 機台 装置 설비 장비", "_ id 编号 編號 名称 名稱 名 명"),
        *_names("maschine anlage"),
    ],
    "module": [
        *_names("module chamber subequipment subentity", "_ id name"),
        *_names("腔体 腔體 챔버 kammer"),
    ],
    "time": [
        "time",
        *STARTS,
        *_names("timestamp datetime dateandtime ts timeutc timestamputc"),
        *_names("event state status change statechange statuschange txn trans transaction log", _STAMPS),
        *_names("时间 時間 時刻 日時 시간 일시 zeit uhrzeit zeitstempel from"),
    ],
    "date": [
        *_names("_ start begin event txn trans transaction log", "date"),
        *_names("change statechange statuschange laststatuschange failure fault breakdown down", "date"),
        *_names(_SUBJECTS, "startdate"),
        *_names("datedown datefailed dateoffailure datefrom fromdate day 日期 日付 날짜 일자 datum"),
    ],
    "end": [
        *_names("end stop finish ended finished", f"_ {_STAMPS} dateandtime at"),
        *_names(_SUBJECTS, "end endtime enddatetime"),
        *_names("until timeto totime todatetime timeoff timeout timeup timeended restoredat repairedat upat"),
        *_names("结束时间 結束時間 終了時刻 終了時間 終了日時 復旧日時 復旧時刻 恢复时间 恢復時間"),
        *_names("종료시간 복구시간 ende endzeit bis tot to"),
    ],
    "end_date": [
        *_names("end stop finish up repair restore to", "date"),
        *_names(_SUBJECTS, "enddate"),
        *_names("date", "up repaired restored to"),
    ],
    "duration": [
        *_names("duration downtimeduration downtime totaldowntime elapsed elapsedtime"),
        *_names("时长 時長 持续时间 dauer"),
    ],
    "state": [
        *_names("e10 _ new to tool equipment eqp machine resource", _STATES),
        *_names("e10 状态 狀態 状態 상태 zustand"),
    ],
    "substate": _names("substate substatus e10substate"),
    "reason": [
        *_names("reason downreason downtimereason failurereason fault alarm", "_ text description code"),
        *_names("failuremode failuredescription problem problemdescription description rootcause"),
        *_names("原因 故障原因 理由 원인 사유 grund ursache"),
    ],
    # These fields have only their own name, because a wrong match would change the counts without notice.
    "cause": ["cause"],
    "starting_production": ["startingproduction"],
    "cycles": ["cycles"],
    "cycle_count": ["cyclecount"],
    "reject_count": ["rejectcount"],
    "rejects": ["rejects"],
    "measurements": ["measurements"],
    "id": ["id"],
}
