import type { Caller } from '../../contracts/access/access.js';
import { forbidden, type Refusal } from '../../contracts/errors.js';
import { findObject, type Bucket } from '../../contracts/modules/buckets.js';
import { bucketResource } from '../../contracts/modules/present-buckets.js';
import type { CatalogDraft } from '../catalog-draft.js';
import type { CommandServices } from '../route.js';

const ACTIONS = ['read', 'create', 'update', 'delete'] as const;
type Action = (typeof ACTIONS)[number];

/** What the caller may do at one path. Cerbos is asked before the command, and the decider applies its answer. */
export class PathRights {
  private constructor(
    readonly path: string,
    private readonly bucket: Bucket,
    private readonly createdBy: string | null,
    private readonly allowed: ReadonlySet<string>,
  ) {}

  static async of({ authorizer }: CommandServices, caller: Caller, bucket: Bucket, path: string): Promise<PathRights> {
    const { createdBy } = findObject(caller.catalog, bucket, path) ?? { createdBy: caller.principal.id };
    const allowed = await authorizer.allowedActions(caller, bucketResource(bucket, { path, createdBy }), ACTIONS);
    return new PathRights(path, bucket, createdBy, allowed);
  }

  /** `write` is `create` or `update`, whichever it comes to. */
  whyNot({ catalog, context }: CatalogDraft, wanted: Action | 'write'): Refusal | undefined {
    const object = findObject(catalog, this.bucket, this.path);
    const action = wanted === 'write' ? (object ? 'update' : 'create') : wanted;
    // The answer does not cover an object that somebody else has put there since.
    const covered = !object || object.createdBy === this.createdBy || context.principal?.standing === 'admin';
    if (covered && this.allowed.has(action)) return undefined;
    return forbidden(`No policy gives you the action '${action}' on '${this.path}' in 'bucket:${this.bucket.slug}'`);
  }

  require(draft: CatalogDraft, wanted: Action | 'write'): void {
    const refusal = this.whyNot(draft, wanted);
    if (refusal) throw refusal;
  }
}
