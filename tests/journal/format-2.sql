PRAGMA application_id = 1160851553;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE acts (number INTEGER PRIMARY KEY, record TEXT NOT NULL);
INSERT INTO "acts" VALUES(17,'{"action":"replace","note":"-","made":1798010190567973,"tools":["T"],"effect":"Import 2 took back 1 earlier imported row","reaches":1767618000000000,"end":1767618000000001,"states":{},"rows":[13],"batch":15}');
INSERT INTO "acts" VALUES(19,'{"action":"remap","note":"why remap","made":1798010191089170,"tools":["T"],"effect":"Remapped 2 events of T from 2026-01-05T02:00:00Z: ''PM'': unscheduled_downtime becomes scheduled_downtime in 1 event; ''IDLE'': ignored becomes standby in 1 event","reaches":1767592800000000,"tool":"T","start":1767578400000000,"end":1767600000000001,"states":{"\nRUN\u001fp":["productive",""],"\nPM\u001fp":["scheduled_downtime",""],"\nIDLE\u001fp":["standby",""],"\nUDT\u001fp":["unscheduled_downtime",""]}}');
INSERT INTO "acts" VALUES(20,'{"action":"void-range","note":"why void","made":1798010191121344,"tools":["T"],"effect":"Voided 1 event of T, from 2026-01-05T10:00:00Z to 2026-01-05T10:00:00Z","reaches":1767607200000000,"tool":"T","start":1767607200000000,"end":1767609000000000,"states":{},"spared":[]}');
INSERT INTO "acts" VALUES(22,'{"action":"undo","note":"a mistake","made":1798010191215215,"tools":["T"],"effect":"Undid correction 21: Reset the alarm''s baseline at 2026-01-05T11:00:00Z","reaches":1767610800000000,"end":1767610800000001,"states":{},"rows":[21],"undoes":21}');
INSERT INTO "acts" VALUES(26,'{"action":"undo-import","note":"a mistake","made":1798010191312527,"tools":["U"],"effect":"Undid import 3, of 1 event","reaches":1767571200000000,"end":1767571200000001,"states":{},"batch":23}');
INSERT INTO "acts" VALUES(16387,'{"action":"rename","note":"why rename","made":1798010191432801,"tools":["T","t"],"effect":"Merged t into T, with 2 events","reaches":1767625200000000,"tool":"t","states":{},"new_tool":"T","superseded":[["T","",1767625200000000]],"clashing_ids":[]}');
CREATE TABLE events (
            seq INTEGER PRIMARY KEY AUTOINCREMENT,
            tool TEXT NOT NULL,
            module TEXT NOT NULL,
            time INTEGER NOT NULL,
            state TEXT,
            substate TEXT NOT NULL,
            reason TEXT NOT NULL,
            cycles INTEGER,
            id TEXT NOT NULL,
            source TEXT NOT NULL,
            detail TEXT,
            batch INTEGER
        , origin TEXT NOT NULL DEFAULT '', nonce INTEGER);
INSERT INTO "events" VALUES(2,'T','',1767578400000000,'unscheduled_downtime','','leak',NULL,'','s',NULL,NULL,'',NULL);
INSERT INTO "events" VALUES(3,'T','',1767582000000000,'productive','','',5,'','s',NULL,NULL,'',7967997588664692864);
INSERT INTO "events" VALUES(4,'T','',1767578400000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":1,\"first_event\":1767571200000000,\"last_event\":1767571200000000,\"since\":1767571200000000,\"productive_clock\":0,\"uptime_clock\":0,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"entered\":[\"productive\",1767571200000000],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1767578400000000,[7200000000,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0.0,0.0]]],\"failures\":{\"times\":[],\"uptime_clock\":[],\"cycle_clock\":[],\"ends\":[],\"downtimes\":[],\"reasons\":[],\"causes\":[],\"is_productive\":[],\"productive_times\":[],\"productive_clock\":[],\"productive_indexes\":[]},\"baselines\":[],\"sources\":[\"s\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1767578399999999,\"measurements\":{\"depth\":[1,1.5,0.0]}}"}',NULL,'',6172119769030251222);
INSERT INTO "events" VALUES(6,'T','',1767589200000000,'productive','','',2,'','',NULL,5,'RUNp',NULL);
INSERT INTO "events" VALUES(7,'T','',1767592800000000,'unscheduled_downtime','','',NULL,'','',NULL,5,'PMp',NULL);
INSERT INTO "events" VALUES(8,'T','',1767600000000000,NULL,'','',NULL,'','','{"kind":"ignored"}',5,'IDLEp',NULL);
INSERT INTO "events" VALUES(9,'T','',1767603600000000,'productive','','',NULL,'','',NULL,5,'RUNp',NULL);
INSERT INTO "events" VALUES(10,'T','',1767607200000000,'unscheduled_downtime','','',NULL,'','',NULL,5,'UDTp',NULL);
INSERT INTO "events" VALUES(11,'T','',1767610800000000,'productive','','',NULL,'','',NULL,5,'RUNp',NULL);
INSERT INTO "events" VALUES(12,'T','',1767614400000000,'unscheduled_downtime','','',NULL,'','',NULL,5,'UDTp',NULL);
INSERT INTO "events" VALUES(13,'T','',1767618000000000,'productive','','',3,'','',NULL,5,'RUNp',5195875943860190554);
INSERT INTO "events" VALUES(16,'T','',1767618000000000,'productive','','',4,'','',NULL,15,'RUNp',388024926359699416);
INSERT INTO "events" VALUES(21,'T','',1767610800000000,NULL,'','',NULL,'correction-ac52a3a8-27f6-488c-a71e-aa3c80180159','','{"kind":"baseline","note":"why reset-alarm"}',NULL,'',8263647521166188833);
INSERT INTO "events" VALUES(24,'U','',1767571200000000,'productive','','',NULL,'','',NULL,23,'PRD',6437126127924400458);
INSERT INTO "events" VALUES(16385,'t','',1767625200000000,'standby','','',NULL,'','s',NULL,NULL,'',NULL);
INSERT INTO "events" VALUES(16386,'t','',1767628800000000,'productive','','',NULL,'','s',NULL,NULL,'',2305334654715697193);
INSERT INTO "events" VALUES(16388,'T','',1767614400000000,NULL,'','',NULL,'correction-2bf73209-6822-40d1-8412-392fc5a3c27d','','{"kind":"amend","cause":"other","note":"why amend"}',NULL,'',7002137479151713335);
CREATE TABLE imports (batch INTEGER PRIMARY KEY, arrived_after INTEGER, record TEXT);
INSERT INTO "imports" VALUES(5,14,'{"made":1798010190525589,"files":["-"],"profile":"p","already_there":0,"added":7,"first":1767589200000000,"last":1767618000000000,"tools":["T"]}');
INSERT INTO "imports" VALUES(15,18,'{"made":1798010190666114,"files":["-"],"profile":"p","already_there":6,"added":1,"first":1767618000000000,"last":1767618000000000,"tools":["T"]}');
INSERT INTO "imports" VALUES(23,25,'{"made":1798010191290911,"files":["-"],"profile":null,"already_there":0,"added":1,"first":1767571200000000,"last":1767571200000000,"tools":["U"]}');
CREATE TABLE indexed_notes (seq INTEGER PRIMARY KEY);
INSERT INTO "indexed_notes" VALUES(4);
INSERT INTO "indexed_notes" VALUES(21);
CREATE TABLE indexed_tools (tool TEXT PRIMARY KEY) WITHOUT ROWID;
INSERT INTO "indexed_tools" VALUES('T');
INSERT INTO "indexed_tools" VALUES('U');
CREATE TABLE journal (identity TEXT NOT NULL, indexed_before INTEGER NOT NULL);
INSERT INTO "journal" VALUES('E89457A5F80D7F540EE2D150B6DD6FD9',16384);
CREATE TABLE rejected (
            seq INTEGER PRIMARY KEY,
            time INTEGER NOT NULL,
            source TEXT NOT NULL,
            place TEXT NOT NULL,
            reason TEXT NOT NULL,
            payload BLOB NOT NULL
        );
CREATE TABLE row_index (
            first INTEGER, tool TEXT, module TEXT, batch INTEGER, offsets TEXT NOT NULL,
            PRIMARY KEY (first, tool, module, batch)
        ) WITHOUT ROWID;
INSERT INTO "row_index" VALUES(0,'T','',0,'[2,3,4,21]');
INSERT INTO "row_index" VALUES(0,'T','',5,'[6,7,8,9,10,11,12,13]');
INSERT INTO "row_index" VALUES(0,'T','',15,'[16]');
INSERT INTO "row_index" VALUES(0,'U','',23,'[24]');
CREATE TABLE sources (
            name TEXT PRIMARY KEY,
            last_contact INTEGER,
            cursor TEXT,
            rejected INTEGER NOT NULL
        );
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',16388);
COMMIT;
