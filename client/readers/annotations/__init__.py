"""The published formats of annotations: GAF, GPAD, the HPO's, SSSOM, KGX and phenopackets."""
