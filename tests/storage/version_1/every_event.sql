-- A journal as release 0.1.0 wrote it. Never regenerate it: every later release must open it.
PRAGMA application_id = 1869640816;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE events (seq INTEGER PRIMARY KEY, kind TEXT, data TEXT, checksum INTEGER);
INSERT INTO "events" VALUES(0,'create','{"method": "de", "variables": [{"name": "a", "type": "real", "lo": -2.0, "hi": 2.0, "log": false}, {"name": "b", "type": "real", "lo": 0.1, "hi": 10.0, "log": true}, {"name": "n", "type": "integer", "lo": 0, "hi": 9, "log": false}, {"name": "c", "type": "choice", "values": ["steel", {"tuple": [1, 2]}, null, {"dict": [["k", [1.5]]]}]}], "options": {"handler": "alpha", "scale_constraints": true, "alpha_power": 8.0, "repair": "equalities", "restart": true, "updating": "deferred", "strategy": "current-to-pbest1", "dither": 0.0, "jitter": 0.0, "preset": "tuned", "ineq_tol": 0.0, "eq_tol": 0.0001, "seed": 1, "max_evals": 10, "x0": [[1.0, 1.0, 1.0, 1.0]]}, "description": null}',2735759984);
INSERT INTO "events" VALUES(1,'ask','{"count":7,"ids":[0,1,2,3,4,5,6],"x":[[1.0,1.0,1.0,1.0],[-0.7526741919580582,0.7025106264669264,8.0,1.0],[0.19837475069223798,0.11353198378048267,7.0,2.0],[-0.6810731340036313,3.774482419228239,3.0,1.0],[-1.463833211011341,0.6400677900893795,2.0,1.0],[1.0014586905202103,0.3637621566079691,4.0,3.0],[1.846628774655147,2.8156578628877558,5.0,1.0]]}',1022604703);
INSERT INTO "events" VALUES(2,'tell','{"ids":[0],"f":[4.0],"g":[[-1.0]],"h":[[0.0]],"failed":[false]}',2730494224);
INSERT INTO "events" VALUES(3,'tell','{"ids":[1],"f":[NaN],"g":[[]],"h":[[]],"failed":[true]}',3293923373);
INSERT INTO "events" VALUES(4,'tell','{"ids":[2],"f":[NaN],"g":[[Infinity]],"h":[[0.0]],"failed":[false]}',997521004);
INSERT INTO "events" VALUES(5,'tell','{"ids":[3],"x":[[0.5,2.0,3.0,1.0]],"f":[3.0],"g":[[-2.0]],"h":[[0.0]],"failed":[false]}',1200642381);
INSERT INTO "events" VALUES(6,'reject','{"ids":[4],"violations":[0.5]}',1889762906);
INSERT INTO "events" VALUES(7,'cancel','{"ids":[5]}',4109500402);
INSERT INTO "events" VALUES(8,'add','{"x":[[0.25,1.0,4.0,3.0]],"f":[2.0],"g":[[-3.0]],"h":[[0.0]],"failed":[false]}',1688773394);
INSERT INTO "events" VALUES(9,'set_budget','{"max_evals":12}',377876455);
INSERT INTO "events" VALUES(10,'set_stopping','{"rules":{"target":-1.0}}',2581795578);
CREATE TABLE snapshot (seq INTEGER, fingerprint TEXT, state BLOB, checksum INTEGER);
COMMIT;
