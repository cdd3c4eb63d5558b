package fault

// LakeUnavailable says that the object store did not answer, or refused.
var LakeUnavailable = Code{"lake_unavailable", "58000", Unavailable}
