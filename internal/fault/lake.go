package fault

// Errors of the lake.
var (
	// LakeUnavailable says that the object store did not answer, or refused.
	LakeUnavailable = Code{"lake_unavailable", "58000", Unavailable}
	NoLake          = Code{"no_lake", "55000", Invalid}
	NodeTaken       = Code{"node_taken", "55006", Invalid}
	NodeUnconfirmed = Code{"node_unconfirmed", "55006", Unavailable}
)
