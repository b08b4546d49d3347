PRAGMA application_id = 1160851553;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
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
        );
INSERT INTO "events" VALUES(64,'SHEET','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(65,'SHEET','',1770739200000000,'productive','','',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(66,'SHEET','',1770753600000000,'standby','','',5,'','',NULL,64);
INSERT INTO "events" VALUES(67,'SHEET','',1770757200000000,'productive','','',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(68,'SHEET','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(69,'SHEET','',1771603200000000,'productive','','',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(70,'SHEET','',1771617600000000,'standby','','',5,'','',NULL,64);
INSERT INTO "events" VALUES(71,'SHEET','',1771621200000000,'productive','','',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(72,'SHEET','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(73,'SHEET','',1772467200000000,'productive','','',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(74,'SHEET','',1772481600000000,'standby','','',5,'','',NULL,64);
INSERT INTO "events" VALUES(75,'SHEET','',1772485200000000,'productive','','',NULL,'','',NULL,64);
INSERT INTO "events" VALUES(77,'LIVE','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'2026-02-10T08:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(78,'LIVE','',1772517604035799,'unscheduled_downtime','','Leak',NULL,'','','{"kind":"regained","key":"link bay"}',NULL);
INSERT INTO "events" VALUES(79,'LIVE','',1770739200000000,'productive','','',NULL,'2026-02-10T10:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(80,'LIVE','',1770753600000000,'standby','','',5,'2026-02-10T14:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(81,'LIVE','',1770757200000000,'productive','','',NULL,'2026-02-10T15:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(82,'LIVE','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'2026-02-20T08:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(83,'LIVE','',1771603200000000,'productive','','',NULL,'2026-02-20T10:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(84,'LIVE','',1771617600000000,'standby','','',5,'2026-02-20T14:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(85,'LIVE','',1771621200000000,'productive','','',NULL,'2026-02-20T15:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(86,'LIVE','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'2026-03-02T08:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(87,'LIVE','',1772467200000000,'productive','','',NULL,'2026-03-02T10:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(88,'LIVE','',1772481600000000,'standby','','',5,'2026-03-02T14:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(89,'LIVE','',1772485200000000,'productive','','',NULL,'2026-03-02T15:00:00','bay',NULL,NULL);
INSERT INTO "events" VALUES(90,'POST','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(91,'POST','',1770739200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(92,'POST','',1770753600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(93,'POST','',1770757200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(94,'POST','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(95,'POST','',1771603200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(96,'POST','',1771617600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(97,'POST','',1771621200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(98,'POST','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(99,'POST','',1772467200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(100,'POST','',1772481600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(101,'POST','',1772485200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(102,'CT','pm1',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(103,'CT','pm1',1770739200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(104,'CT','pm1',1770753600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(105,'CT','pm1',1770757200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(106,'CT','pm1',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(107,'CT','pm1',1771603200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(108,'CT','pm1',1771617600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(109,'CT','pm1',1771621200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(110,'CT','pm1',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(111,'CT','pm1',1772467200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(112,'CT','pm1',1772481600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(113,'CT','pm1',1772485200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(114,'CT','PM2',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(115,'CT','PM2',1770739200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(116,'CT','PM2',1770753600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(117,'CT','PM2',1770757200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(118,'CT','PM2',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(119,'CT','PM2',1771603200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(120,'CT','PM2',1771617600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(121,'CT','PM2',1771621200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(122,'CT','PM2',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(123,'CT','PM2',1772467200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(124,'CT','PM2',1772481600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(125,'CT','PM2',1772485200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(126,'RACE','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(127,'RACE','',1770739200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(128,'RACE','',1770753600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(129,'RACE','',1770757200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(130,'RACE','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(131,'RACE','',1771603200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(132,'RACE','',1771617600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(133,'RACE','',1771621200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(134,'RACE','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(135,'RACE','',1772467200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(136,'RACE','',1772481600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(137,'RACE','',1772485200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(138,'WAS','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(139,'WAS','',1770739200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(140,'WAS','',1770753600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(141,'WAS','',1770757200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(142,'WAS','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(143,'WAS','',1771603200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(144,'WAS','',1771617600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(145,'WAS','',1771621200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(146,'WAS','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(147,'WAS','',1772467200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(148,'WAS','',1772481600000000,'standby','','',5,'','',NULL,NULL);
INSERT INTO "events" VALUES(149,'WAS','',1772485200000000,'productive','','',NULL,'','',NULL,NULL);
INSERT INTO "events" VALUES(150,'LIVE','',1771596000000000,NULL,'','Seal',NULL,'correction-a0cb3612-c8d1-4552-9f34-243057b15ecb','','{"kind":"amend","note":"Over HTTP"}',NULL);
INSERT INTO "events" VALUES(151,'LIVE','',1772517604209116,NULL,'','',NULL,'','','{"kind":"lost","key":"link bay"}',NULL);
INSERT INTO "events" VALUES(152,'SHEET','',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1558800000000,\"uptime_clock\":1566000000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2433600000000,7200000000,0,0,0,0,0,0,14400000000,0,0,0,0,0,2,1,2,1,2,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000,1769004000000000],\"uptime_clock\":[0,1548000000000],\"cycle_clock\":[0.0,5.0],\"ends\":[1767456000000000,1769011200000000],\"downtimes\":[7200000000,7200000000],\"reasons\":[\"Leak\",\"Leak\"],\"causes\":[\"equipment\",\"equipment\"],\"is_productive\":[0,1],\"productive_times\":[1769004000000000],\"productive_clock\":[1544400000000],\"productive_indexes\":[1]},\"baselines\":[],\"sources\":[\"\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',NULL);
INSERT INTO "events" VALUES(153,'LIVE','',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769061605353005,\"productive_clock\":1591205353005,\"uptime_clock\":1598405353005,\"counter\":-1,\"state\":[\"unknown\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{\"link bay\":1769061605353005}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[1591205353005,7200000000,0,0,0,0,0,0,14400000000,0,0,0,0,0,2,1,2,1,2,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000,1769004000000000],\"uptime_clock\":[0,1548000000000],\"cycle_clock\":[0.0,5.0],\"ends\":[1767456000000000,1769011200000000],\"downtimes\":[7200000000,7200000000],\"reasons\":[\"Leak\",\"Leak\"],\"causes\":[\"equipment\",\"equipment\"],\"is_productive\":[0,1],\"productive_times\":[1769004000000000],\"productive_clock\":[1544400000000],\"productive_indexes\":[1]},\"baselines\":[],\"sources\":[\"bay\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',NULL);
INSERT INTO "events" VALUES(154,'POST','',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":10,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1548000000000,\"uptime_clock\":1555200000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2422800000000,7200000000,0,0,0,0,0,0,18000000000,0,0,0,0,7200000000,3,2,2,2,3,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000,1767682800000000,1769004000000000],\"uptime_clock\":[0,226800000000,1537200000000],\"cycle_clock\":[0.0,5.0,5.0],\"ends\":[1767456000000000,1767693600000000,1769011200000000],\"downtimes\":[7200000000,10800000000,7200000000],\"reasons\":[\"Leak\",\"Arc\",\"Leak\"],\"causes\":[\"facilities\",\"equipment\",\"equipment\"],\"is_productive\":[0,1,1],\"productive_times\":[1767682800000000,1769004000000000],\"productive_clock\":[223200000000,1533600000000],\"productive_indexes\":[1,2]},\"baselines\":[1768111200000000],\"sources\":[\"\",\"\"],\"samples\":2,\"sampled\":[1767459600000000,1767463200000000],\"last_state\":1769029200000000,\"measurements\":{\"depth\":[2,11.5,0.5]}}"}',NULL);
INSERT INTO "events" VALUES(155,'CT','pm1',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1566000000000,\"uptime_clock\":1573200000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2440800000000,7200000000,0,0,0,0,0,0,7200000000,0,0,0,0,0,1,0,1,0,1,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000],\"uptime_clock\":[0],\"cycle_clock\":[0.0],\"ends\":[1767456000000000],\"downtimes\":[7200000000],\"reasons\":[\"Leak\"],\"causes\":[\"equipment\"],\"is_productive\":[0],\"productive_times\":[],\"productive_clock\":[],\"productive_indexes\":[]},\"baselines\":[],\"sources\":[\"\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',NULL);
INSERT INTO "events" VALUES(156,'CT','PM2',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1558800000000,\"uptime_clock\":1566000000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2433600000000,7200000000,0,0,0,0,0,0,14400000000,0,0,0,0,0,2,1,2,1,2,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000,1769004000000000],\"uptime_clock\":[0,1548000000000],\"cycle_clock\":[0.0,5.0],\"ends\":[1767456000000000,1769011200000000],\"downtimes\":[7200000000,7200000000],\"reasons\":[\"Leak\",\"Leak\"],\"causes\":[\"equipment\",\"equipment\"],\"is_productive\":[0,1],\"productive_times\":[1769004000000000],\"productive_clock\":[1544400000000],\"productive_indexes\":[1]},\"baselines\":[],\"sources\":[\"\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',NULL);
INSERT INTO "events" VALUES(157,'RACE','',1768114800000000,'unscheduled_downtime','','',NULL,'correction-938ce9aa-e523-4f22-b74d-13de853a124d','','{"kind":"hold","key":"correction-938ce9aa-e523-4f22-b74d-13de853a124d","note":"During retention"}',NULL);
INSERT INTO "events" VALUES(158,'RACE','',1768118400000000,NULL,'','',NULL,'correction-b45a7456-c965-47d0-8c4b-721e7ed507a1','','{"kind":"release","key":"correction-938ce9aa-e523-4f22-b74d-13de853a124d","note":"During retention"}',NULL);
INSERT INTO "events" VALUES(159,'RACE','',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1558800000000,\"uptime_clock\":1566000000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2433600000000,7200000000,0,0,0,0,0,0,14400000000,0,0,0,0,0,2,1,2,1,2,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000,1769004000000000],\"uptime_clock\":[0,1548000000000],\"cycle_clock\":[0.0,5.0],\"ends\":[1767456000000000,1769011200000000],\"downtimes\":[7200000000,7200000000],\"reasons\":[\"Leak\",\"Leak\"],\"causes\":[\"equipment\",\"equipment\"],\"is_productive\":[0,1],\"productive_times\":[1769004000000000],\"productive_clock\":[1544400000000],\"productive_indexes\":[1]},\"baselines\":[],\"sources\":[\"\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',NULL);
INSERT INTO "events" VALUES(160,'WAS','',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1558800000000,\"uptime_clock\":1566000000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2433600000000,7200000000,0,0,0,0,0,0,14400000000,0,0,0,0,0,2,1,2,1,2,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000,1769004000000000],\"uptime_clock\":[0,1548000000000],\"cycle_clock\":[0.0,5.0],\"ends\":[1767456000000000,1769011200000000],\"downtimes\":[7200000000,7200000000],\"reasons\":[\"Leak\",\"Leak\"],\"causes\":[\"equipment\",\"equipment\"],\"is_productive\":[0,1],\"productive_times\":[1769004000000000],\"productive_clock\":[1544400000000],\"productive_indexes\":[1]},\"baselines\":[],\"sources\":[\"\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',NULL);
INSERT INTO "events" VALUES(161,'TWICE','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(162,'TWICE','',1770739200000000,'productive','','',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(163,'TWICE','',1770753600000000,'standby','','',5,'','',NULL,161);
INSERT INTO "events" VALUES(164,'TWICE','',1770757200000000,'productive','','',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(165,'TWICE','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(166,'TWICE','',1771603200000000,'productive','','',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(167,'TWICE','',1771617600000000,'standby','','',5,'','',NULL,161);
INSERT INTO "events" VALUES(168,'TWICE','',1771621200000000,'productive','','',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(169,'TWICE','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(170,'TWICE','',1772467200000000,'productive','','',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(171,'TWICE','',1772481600000000,'standby','','',5,'','',NULL,161);
INSERT INTO "events" VALUES(172,'TWICE','',1772485200000000,'productive','','',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(173,'TWICE','',1771596000000000,'scheduled_downtime','','',NULL,'','',NULL,161);
INSERT INTO "events" VALUES(174,'TWICE','',1771596000000000,'unscheduled_downtime','','',NULL,'','','{"kind":"void","note":"Both were wrong"}',NULL);
INSERT INTO "events" VALUES(175,'TWICE','',1771596000000000,'scheduled_downtime','','',NULL,'','','{"kind":"void","note":"Both were wrong"}',NULL);
INSERT INTO "events" VALUES(176,'POST','',1771138800000000,'unscheduled_downtime','','Arc',NULL,'correction-f3da27b2-c5e3-4111-bb55-bd88c3837eff','','{"kind":"hold","key":"correction-f3da27b2-c5e3-4111-bb55-bd88c3837eff","note":"With an end"}',NULL);
INSERT INTO "events" VALUES(177,'POST','',1771146000000000,NULL,'','',NULL,'correction-5e40ac49-c107-4368-91b6-9a88f38125ea','','{"kind":"release","key":"correction-f3da27b2-c5e3-4111-bb55-bd88c3837eff","note":"With an end"}',NULL);
INSERT INTO "events" VALUES(178,'POST','',1771588800000000,'engineering','','',NULL,'correction-65fa5808-5556-4f9c-897b-d3ae8c0fe6e0','','{"note":"With no end"}',NULL);
INSERT INTO "events" VALUES(179,'POST','',1771610400000000,NULL,'','',7,'correction-36736424-62df-4207-b30b-b08ec6aeb5a6','','{"note":"Only a count"}',NULL);
INSERT INTO "events" VALUES(180,'POST','',1770732000000000,NULL,'','Power',NULL,'correction-fd2cd399-0498-4cb4-b287-53ba62d7edb0','','{"kind":"amend","cause":"facilities","note":"停電 — it''s “facilities”"}',NULL);
INSERT INTO "events" VALUES(181,'LIVE','',1770732000000000,'unscheduled_downtime','','',NULL,'','','{"kind":"void","key":"2026-02-10T08:00:00","note":"By its id"}',NULL);
INSERT INTO "events" VALUES(182,'POST','',1772481600000000,'standby','','',NULL,'','','{"kind":"void","note":"By its state"}',NULL);
INSERT INTO "events" VALUES(183,'CT','PM2',1771999200000000,NULL,'','',NULL,'correction-ff4388d2-e821-441a-a68f-3fba71948596','','{"kind":"baseline","note":"A new chamber"}',NULL);
INSERT INTO "events" VALUES(184,'POST','',1771225200000000,'unscheduled_downtime','','',NULL,'correction-af3bcdc9-4ff4-4d6d-8a83-10a14ae161e4','','{"kind":"hold","key":"correction-af3bcdc9-4ff4-4d6d-8a83-10a14ae161e4","note":"A post that is then voided"}',NULL);
INSERT INTO "events" VALUES(185,'POST','',1771232400000000,NULL,'','',NULL,'correction-1bbf95b5-cfac-45eb-8feb-5037819a6921','','{"kind":"release","key":"correction-af3bcdc9-4ff4-4d6d-8a83-10a14ae161e4","note":"A post that is then voided"}',NULL);
INSERT INTO "events" VALUES(186,'POST','',1771225200000000,'unscheduled_downtime','','',NULL,'','','{"kind":"void","key":"correction-af3bcdc9-4ff4-4d6d-8a83-10a14ae161e4","note":"The void of a post"}',NULL);
INSERT INTO "events" VALUES(187,'SHEET','',1771592400000000,'scheduled_downtime','','',NULL,'correction-d1cee934-dce0-44f2-9edc-b6fcc4dcf279','','{"kind":"hold","key":"correction-d1cee934-dce0-44f2-9edc-b6fcc4dcf279","note":"It covers a failure"}',NULL);
INSERT INTO "events" VALUES(188,'SHEET','',1771606800000000,NULL,'','',NULL,'correction-a031a525-c4b0-4146-8478-297519b13504','','{"kind":"release","key":"correction-d1cee934-dce0-44f2-9edc-b6fcc4dcf279","note":"It covers a failure"}',NULL);
INSERT INTO "events" VALUES(189,'MOVED','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(190,'MOVED','',1770739200000000,'productive','','',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(191,'MOVED','',1770753600000000,'standby','','',5,'','',NULL,189);
INSERT INTO "events" VALUES(192,'MOVED','',1770757200000000,'productive','','',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(193,'MOVED','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(194,'MOVED','',1771603200000000,'productive','','',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(195,'MOVED','',1771617600000000,'standby','','',5,'','',NULL,189);
INSERT INTO "events" VALUES(196,'MOVED','',1771621200000000,'productive','','',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(197,'MOVED','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(198,'MOVED','',1772467200000000,'productive','','',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(199,'MOVED','',1772481600000000,'standby','','',5,'','',NULL,189);
INSERT INTO "events" VALUES(200,'MOVED','',1772485200000000,'productive','','',NULL,'','',NULL,189);
INSERT INTO "events" VALUES(201,'MOVED','',1771138800000000,'unscheduled_downtime','','',NULL,'correction-060a09ee-8f21-45c4-8f21-f5d8e514d3f3','','{"kind":"hold","key":"correction-060a09ee-8f21-45c4-8f21-f5d8e514d3f3","note":"Posted elsewhere"}',189);
INSERT INTO "events" VALUES(202,'MOVED','',1771142400000000,NULL,'','',NULL,'correction-9a094021-e68d-4e48-86d5-87b6c0356662','','{"kind":"release","key":"correction-060a09ee-8f21-45c4-8f21-f5d8e514d3f3","note":"Posted elsewhere"}',189);
INSERT INTO "events" VALUES(203,'MOVED','',1771596000000000,NULL,'','',NULL,'correction-588923f3-4a4b-4c24-bd9a-207ab46cd1e8','','{"kind":"amend","cause":"facilities","note":"Amended elsewhere"}',189);
INSERT INTO "events" VALUES(204,'MOVED','',1770753600000000,'standby','','',NULL,'','','{"kind":"void","note":"Voided elsewhere"}',189);
INSERT INTO "events" VALUES(205,'TWIN','pm1',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(206,'TWIN','pm1',1770739200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(207,'TWIN','pm1',1770753600000000,'standby','','',5,'','',NULL,205);
INSERT INTO "events" VALUES(208,'TWIN','pm1',1770757200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(209,'TWIN','pm1',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(210,'TWIN','pm1',1771603200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(211,'TWIN','pm1',1771617600000000,'standby','','',5,'','',NULL,205);
INSERT INTO "events" VALUES(212,'TWIN','pm1',1771621200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(213,'TWIN','pm1',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(214,'TWIN','pm1',1772467200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(215,'TWIN','pm1',1772481600000000,'standby','','',5,'','',NULL,205);
INSERT INTO "events" VALUES(216,'TWIN','pm1',1772485200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(217,'TWIN','PM2',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(218,'TWIN','PM2',1770739200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(219,'TWIN','PM2',1770753600000000,'standby','','',5,'','',NULL,205);
INSERT INTO "events" VALUES(220,'TWIN','PM2',1770757200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(221,'TWIN','PM2',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(222,'TWIN','PM2',1771603200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(223,'TWIN','PM2',1771617600000000,'standby','','',5,'','',NULL,205);
INSERT INTO "events" VALUES(224,'TWIN','PM2',1771621200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(225,'TWIN','PM2',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(226,'TWIN','PM2',1772467200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(227,'TWIN','PM2',1772481600000000,'standby','','',5,'','',NULL,205);
INSERT INTO "events" VALUES(228,'TWIN','PM2',1772485200000000,'productive','','',NULL,'','',NULL,205);
INSERT INTO "events" VALUES(229,'TWIN','pm1',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1566000000000,\"uptime_clock\":1573200000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2440800000000,7200000000,0,0,0,0,0,0,7200000000,0,0,0,0,0,1,0,1,0,1,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000],\"uptime_clock\":[0],\"cycle_clock\":[0.0],\"ends\":[1767456000000000],\"downtimes\":[7200000000],\"reasons\":[\"Leak\"],\"causes\":[\"equipment\"],\"is_productive\":[0],\"productive_times\":[],\"productive_clock\":[],\"productive_indexes\":[]},\"baselines\":[],\"sources\":[\"\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',205);
INSERT INTO "events" VALUES(230,'TWIN','PM2',1769904000000000,NULL,'','',NULL,'','','{"kind":"summary","note":"{\"events\":8,\"first_event\":1767448800000000,\"last_event\":1769029200000000,\"since\":1769029200000000,\"productive_clock\":1558800000000,\"uptime_clock\":1566000000000,\"counter\":-1,\"state\":[\"productive\",\"\",\"productive\"],\"voices\":[{\"plain\":[\"productive\",\"\",\"\",false],\"holds\":[],\"lost\":{}},{\"plain\":null,\"holds\":[],\"lost\":{}}],\"landmarks\":[[1769904000000000,[2433600000000,7200000000,0,0,0,0,0,0,14400000000,0,0,0,0,0,2,1,2,1,2,10.0,0.0]]],\"failures\":{\"times\":[1767448800000000,1769004000000000],\"uptime_clock\":[0,1548000000000],\"cycle_clock\":[0.0,5.0],\"ends\":[1767456000000000,1769011200000000],\"downtimes\":[7200000000,7200000000],\"reasons\":[\"Leak\",\"Leak\"],\"causes\":[\"equipment\",\"equipment\"],\"is_productive\":[0,1],\"productive_times\":[1769004000000000],\"productive_clock\":[1544400000000],\"productive_indexes\":[1]},\"baselines\":[],\"sources\":[\"\",\"\"],\"samples\":0,\"sampled\":[],\"last_state\":1769029200000000,\"measurements\":null}"}',205);
INSERT INTO "events" VALUES(231,'TWIN','PM2',1771999200000000,NULL,'','',NULL,'correction-ff4388d2-e821-441a-a68f-3fba71948596','','{"kind":"baseline","note":"A new chamber"}',205);
INSERT INTO "events" VALUES(232,'KILLED','',1770732000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(233,'KILLED','',1770739200000000,'productive','','',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(234,'KILLED','',1770753600000000,'standby','','',5,'','',NULL,232);
INSERT INTO "events" VALUES(235,'KILLED','',1770757200000000,'productive','','',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(236,'KILLED','',1771596000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(237,'KILLED','',1771603200000000,'productive','','',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(238,'KILLED','',1771617600000000,'standby','','',5,'','',NULL,232);
INSERT INTO "events" VALUES(239,'KILLED','',1771621200000000,'productive','','',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(240,'KILLED','',1772460000000000,'unscheduled_downtime','','Leak',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(241,'KILLED','',1772467200000000,'productive','','',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(242,'KILLED','',1772481600000000,'standby','','',5,'','',NULL,232);
INSERT INTO "events" VALUES(243,'KILLED','',1772485200000000,'productive','','',NULL,'','',NULL,232);
INSERT INTO "events" VALUES(244,'KILLED','',1771138800000000,'unscheduled_downtime','','',NULL,'correction-6011dc44-bbe0-4f5c-929a-28778acbfadf','','{"kind":"hold","key":"correction-6011dc44-bbe0-4f5c-929a-28778acbfadf","note":"Posted elsewhere"}',232);
INSERT INTO "events" VALUES(245,'KILLED','',1771142400000000,NULL,'','',NULL,'correction-0aae0144-8a36-4922-a5d9-bb82969ae927','','{"kind":"release","key":"correction-6011dc44-bbe0-4f5c-929a-28778acbfadf","note":"Posted elsewhere"}',232);
INSERT INTO "events" VALUES(246,'KILLED','',1771596000000000,NULL,'','',NULL,'correction-4978ff52-7608-4ee0-863a-ef1fb1d60ec3','','{"kind":"amend","cause":"facilities","note":"Amended elsewhere"}',232);
INSERT INTO "events" VALUES(247,'KILLED','',1770753600000000,'standby','','',NULL,'','','{"kind":"void","note":"Voided elsewhere"}',232);
CREATE TABLE imports (batch INTEGER PRIMARY KEY, arrived_after INTEGER);
INSERT INTO "imports" VALUES(1,8);
INSERT INTO "imports" VALUES(64,75);
INSERT INTO "imports" VALUES(161,173);
INSERT INTO "imports" VALUES(189,204);
INSERT INTO "imports" VALUES(205,231);
INSERT INTO "imports" VALUES(232,NULL);
CREATE TABLE rejected (
            seq INTEGER PRIMARY KEY,
            time INTEGER NOT NULL,
            source TEXT NOT NULL,
            place TEXT NOT NULL,
            reason TEXT NOT NULL,
            payload BLOB NOT NULL
        );
CREATE TABLE sources (
            name TEXT PRIMARY KEY,
            last_contact INTEGER,
            cursor TEXT,
            rejected INTEGER NOT NULL
        );
INSERT INTO "sources" VALUES('bay',1772517604209116,'eAGrViouTSpOLspMSk1RsopWSjU00NdW0oHQQFasjlJRamFpanEJTvmM1MSilPj8PKD26GglH88wV6B+kEaIWbFgI4pL8ovAJgB5+WlpOZl5qUD1QE5efkpqsZJVdW0tAMKcKHU= ',0);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('events',247);
COMMIT;
