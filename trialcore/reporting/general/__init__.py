"""The parts of a general design's report. Each public function of a page writes one."""
