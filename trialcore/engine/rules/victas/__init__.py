"""The VICTAS trial's model and rule: free days, with mortality as a gated second endpoint. Start with `rule`."""
