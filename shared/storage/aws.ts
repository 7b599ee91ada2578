// What every use of the AWS SDK has in common.

/** The SDK's notice is about its future releases; ours is pinned. */
export function prepareAwsSdk(): void {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
}

/** From the variables, else from the profile, which is `default` unless AWS_PROFILE names another. */
export async function awsRegion(): Promise<string> {
  const { AWS_REGION, AWS_DEFAULT_REGION, AWS_PROFILE } = process.env;
  const given = AWS_REGION || AWS_DEFAULT_REGION;
  if (given) return given;
  const { loadSharedConfigFiles } = await import('@smithy/core/config');
  const { configFile, credentialsFile } = await loadSharedConfigFiles();
  const profile = AWS_PROFILE || 'default';
  return credentialsFile[profile]?.region ?? configFile[profile]?.region ?? 'us-east-1';
}
