/** The switches of GSConfig that the timing model obeys. */
export interface CoreSwitches {
  instructionPrefetch: boolean;
  dataPrefetch: boolean;
  storePrefetch: boolean;
  storeFill: boolean;
  scDelay: boolean;
}
