-- A store as format 1 wrote it. Never edit this: every later release must open it.
BEGIN TRANSACTION;
CREATE TABLE comparisons (id INTEGER PRIMARY KEY, settings TEXT NOT NULL);
INSERT INTO "comparisons" VALUES(1,'{"time_limit": 60.0, "iteration_limit": null, "memory_limit": null, "repeats": 15, "threads": 1, "permutations": 0, "seed": 0, "profile": false, "trace": false}');
CREATE TABLE machines (id TEXT PRIMARY KEY, description TEXT NOT NULL);
INSERT INTO "machines" VALUES('example','{"id": "example", "host": "example", "problems run": "1 at a time"}');
CREATE TABLE members (comparison INTEGER, kind TEXT, member TEXT NOT NULL);
INSERT INTO "members" VALUES(1,'contestant','{"name": "highs-simplex", "code": "b4eebb0e30df2e484980d14eebe045ee", "algorithm": "highs-simplex", "choices": {"presolve": "true", "method": "dual"}, "library": "highspy 1.16.1"}');
INSERT INTO "members" VALUES(1,'contestant','{"name": "highs-ipm", "code": "5fe185fe691c817400018e6281d56657", "algorithm": "highs-ipm", "choices": {"presolve": "true", "crossover": "false"}, "library": "highspy 1.16.1"}');
INSERT INTO "members" VALUES(1,'problem','{"name": "beale", "digest": "cfacebf58becd1a8644b1a7fdfc5ec70", "kind": "linear", "rows": 3, "columns": 4}');
INSERT INTO "members" VALUES(1,'problem','{"name": "klee-minty-3", "digest": "1f0fd7cf8e1bcd9023d575b4effbc99d", "kind": "linear", "rows": 3, "columns": 3}');
CREATE TABLE runs (
    problem TEXT, contestant TEXT, settings TEXT, measurement TEXT NOT NULL,
    PRIMARY KEY (problem, contestant, settings)
);
INSERT INTO "runs" VALUES('cfacebf58becd1a8644b1a7fdfc5ec70','b4eebb0e30df2e484980d14eebe045ee','{"iteration_limit": null, "memory_limit": null, "profile": false, "repeats": 15, "shuffle": null, "threads": 1, "time_limit": 60.0, "trace": false}','{"contestant": "highs-simplex", "problem": "beale", "outcome": "solved", "permutation": 0, "status": "optimal", "seconds": 0.00024592699946879293, "samples": 15, "iterations": 1, "objective": -0.05, "residual": 3.401151823340928e-18, "counts": {"simplex_iterations": 1}, "message": "", "machine": "example", "profile": null, "trace": null}');
INSERT INTO "runs" VALUES('cfacebf58becd1a8644b1a7fdfc5ec70','5fe185fe691c817400018e6281d56657','{"iteration_limit": null, "memory_limit": null, "profile": false, "repeats": 15, "shuffle": null, "threads": 1, "time_limit": 60.0, "trace": false}','{"contestant": "highs-ipm", "problem": "beale", "outcome": "solved", "permutation": 0, "status": "optimal", "seconds": 0.0003769420004573476, "samples": 15, "iterations": 6, "objective": -0.04999999999922875, "residual": 1.316004058600753e-12, "counts": {"interior_iterations": 6}, "message": "", "machine": "example", "profile": null, "trace": null}');
INSERT INTO "runs" VALUES('1f0fd7cf8e1bcd9023d575b4effbc99d','5fe185fe691c817400018e6281d56657','{"iteration_limit": null, "memory_limit": null, "profile": false, "repeats": 15, "shuffle": null, "threads": 1, "time_limit": 60.0, "trace": false}','{"contestant": "highs-ipm", "problem": "klee-minty-3", "outcome": "solved", "permutation": 0, "status": "optimal", "seconds": 0.0004568409995044931, "samples": 15, "iterations": 5, "objective": 125.00000000095037, "residual": 1.077720921131755e-10, "counts": {"interior_iterations": 5}, "message": "", "machine": "example", "profile": null, "trace": null}');
INSERT INTO "runs" VALUES('1f0fd7cf8e1bcd9023d575b4effbc99d','b4eebb0e30df2e484980d14eebe045ee','{"iteration_limit": null, "memory_limit": null, "profile": false, "repeats": 15, "shuffle": null, "threads": 1, "time_limit": 60.0, "trace": false}','{"contestant": "highs-simplex", "problem": "klee-minty-3", "outcome": "solved", "permutation": 0, "status": "optimal", "seconds": 0.0002809579996210232, "samples": 15, "iterations": 1, "objective": 125.0, "residual": 0.0, "counts": {"simplex_iterations": 1}, "message": "", "machine": "example", "profile": null, "trace": null}');
COMMIT;
PRAGMA application_id = 1886809186;
PRAGMA user_version = 1;
