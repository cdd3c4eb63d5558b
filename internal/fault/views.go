package fault

// PausedView says that a materialized view was left WITH NO DATA.
var PausedView = Code{"paused_view", "55000", Invalid}
